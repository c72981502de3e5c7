/* Usage: fork_handler_threads LIBRARY [no-wipe]
 * A fork handler that is older than the library starts threads that change a ring, and waits for
 * them. The fork has left another thread behind in the middle of a lookup. */
#include "loading.h"

#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <sys/mman.h>

static void *library;
static chash_t *ring;
static sem_t is_stuck;

static void stay_stuck(int signal)
{
    (void)signal;
    sem_post(&is_stuck);
    for (;;)
        pause();
}

static void *look_up_unreadable_key(void *unused)
{
    CALL(library, chash_get)(ring, mmap(NULL, 8, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), 8);
    return unused;
}

static void *add(void *name)
{
    CHECK(CALL(library, chash_set_down)(ring, 0, 0) == 0 && CALL(library, chash_add)(ring, name, 1) > 0);
    CHECK(CALL(library, chash_add)(ring, "", 1) == CHASH_EINVAL);
    return NULL;
}

static void in_child(void)
{
    pthread_t threads[2];
    alarm(60);
    signal(SIGSEGV, SIG_DFL);
    CHECK(pthread_create(&threads[0], NULL, add, "b") == 0 && pthread_create(&threads[1], NULL, add, "c") == 0);
    CHECK(pthread_join(threads[0], NULL) == 0 && pthread_join(threads[1], NULL) == 0);
}

static void before_fork(void)
{
    CHECK(CALL(library, chash_get)(NULL, "k", 1) == CHASH_EINVAL);
}

/* The forking thread still has its own record, and so its own last error. */
static void check_child(void)
{
    CHECK(strstr(CALL(library, chash_error)(), "NULL") && CALL(library, chash_members)(ring, NULL, 0) == 3);
    add("d");
}

static void *fork_and_check(void *unused)
{
    IN_CHILD(check_child());
    return unused;
}

int main(int argc, char **argv)
{
    pthread_t thread;
    alarm(60);
    CHECK(argc > 1 && pthread_atfork(before_fork, NULL, in_child) == 0);
    CHECK(argc == 2 || ignore_wipe_on_fork(0) == 0);
    library = load(argv[1], 0);
    ring = CALL(library, chash_new)("");
    CHECK(CALL(library, chash_add)(ring, "a", 1) == 0 && sem_init(&is_stuck, 0, 0) == 0);
    signal(SIGSEGV, stay_stuck);
    CHECK(pthread_create(&thread, NULL, look_up_unreadable_key, NULL) == 0 && sem_wait(&is_stuck) == 0);
    fork_and_check(NULL);
    /* This one first meets the library in the handler. */
    CHECK(pthread_create(&thread, NULL, fork_and_check, NULL) == 0 && pthread_join(thread, NULL) == 0);
    return 0;
}
