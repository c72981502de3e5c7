/* Usage: fork_handlers LIBRARY [no-wipe]
 * The host's fork handlers are older than the library. They take a mutex that another thread holds
 * round its calls, and they use the library themselves. */
#include "loading.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>

static pthread_mutex_t hosts_lock = PTHREAD_MUTEX_INITIALIZER;
static atomic_bool forking;
static void *library;
static chash_t *ring;

static void change(void)
{
    static uint32_t turn;
    CHECK(CALL(library, chash_add)(ring, "a", 1 + turn++ % 2) == 0 && CALL(library, chash_set_down)(ring, 0, 0) == 0);
}

static void before_fork(void)
{
    forking = true;
    pthread_mutex_lock(&hosts_lock);
    forking = false;
    change();
}

static void after_fork(void)
{
    alarm(60); /* A child has none of its parent's. */
    change();
    pthread_mutex_unlock(&hosts_lock);
}

/* Calls the library only once the fork is waiting for the mutex. */
static void *hold_up_a_fork(void *holding)
{
    pthread_mutex_lock(&hosts_lock);
    *(atomic_bool *)holding = true;
    while (!forking)
        usleep(100);
    change();
    pthread_mutex_unlock(&hosts_lock);
    return NULL;
}

int main(int argc, char **argv)
{
    alarm(60);
    CHECK(argc > 1 && pthread_atfork(before_fork, after_fork, after_fork) == 0);
    CHECK(argc == 2 || ignore_wipe_on_fork(EINVAL) == 0);
    library = load(argv[1], 0);
    ring = CALL(library, chash_new)("");
    for (int round = 0; round < 10; round++) {
        pthread_t thread;
        atomic_bool holding = false;
        CHECK(pthread_create(&thread, NULL, hold_up_a_fork, &holding) == 0);
        while (!holding)
            usleep(100);
        IN_CHILD(change());
        pthread_join(thread, NULL);
    }
    return 0;
}
