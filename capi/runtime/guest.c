/* Starts this copy's Go runtime and passes it jobs. No thread of the host's ever runs Go code,
 * which would change that thread's signal mask and signal stack. */
#define _GNU_SOURCE
#include <errno.h>
#include <sys/auxv.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "runtime.h"

#define MEGABYTE ((size_t)1 << 20)

/* deferred_start.ld keeps the loader from calling Go's constructor, and puts it here. It is weak
 * only so that the go command can link this package without that script. */
extern void (*const go_constructor[])(int argc, char **argv) __attribute__((weak, visibility("hidden")));

static pthread_mutex_t mailbox = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t mail = PTHREAD_COND_INITIALIZER;
static struct job *offered, *running;
static int spawn_error; /* while Go waits for a thread that cannot be had */

static void *(*go_main)(void *);
static bool started;

/* Go reads its environment and auxv from past the end of argv. Servers overwrite theirs, and the
 * host's GODEBUG could make Go print, so it gets its own. */
static void construct_runtime(void)
{
    static const unsigned long wanted[] = {AT_PAGESZ, AT_HWCAP, AT_HWCAP2, AT_SYSINFO_EHDR};
    enum { WANTED = sizeof wanted / sizeof *wanted };
    static struct {
        char *argv[2], *environment[4];
        unsigned long auxv[WANTED + 1][2];
    } start = {{"libchash"}, {"GOMAXPROCS=1", "GOGC=25", "GOTRACEBACK=none"}, {{0}}};
    for (int i = 0; i < WANTED; i++) {
        start.auxv[i][0] = wanted[i];
        start.auxv[i][1] = getauxval(wanted[i]);
    }
    go_constructor[0](1, start.argv);
}

/* With a table of descriptors to itself, Go cannot print, leak its own into the host's children,
 * or lose them to a host that closes everything. Before Linux 5.9 it shares the host's. */
static void *first_thread(void *argument)
{
#ifdef SYS_close_range
    const unsigned unshare_first = 1u << 1;
    syscall(SYS_close_range, 0u, ~0u, unshare_first);
#endif
    return go_main(argument);
}

static int start_runtime(void)
{
    if (!can_map(2048 * MEGABYTE, false) || !can_map(256 * MEGABYTE, true))
        return ENOMEM;
    if (!go_main)
        construct_runtime();
    int error = spawn_sealed(first_thread, NULL);
    started = error == 0;
    return error;
}

static void report_spawn(int error)
{
    pthread_mutex_lock(&mailbox);
    spawn_error = error;
    pthread_cond_broadcast(&mail);
    pthread_mutex_unlock(&mailbox);
}

/* The linker sends Go's pthread_create here. Go would abort on a failure, so it never sees one. */
int __wrap_pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*body)(void *), void *argument)
{
    (void)thread, (void)attributes; /* Go asks only that the thread be detached. */
    if (!go_main) {
        go_main = body;
        return 0;
    }
    int error;
    while ((error = spawn_sealed(body, argument))) {
        report_spawn(error);
        usleep(10000);
    }
    report_spawn(0);
    return 0;
}

static int run(struct job *job)
{
    int error = started ? 0 : start_runtime();
    if (error)
        return error;
    pthread_mutex_lock(&mailbox);
    offered = job;
    spawn_error = 0; /* only a failure from now on counts */
    pthread_cond_broadcast(&mail);
    while (running || (offered && !spawn_error))
        pthread_cond_wait(&mail, &mailbox);
    error = offered ? spawn_error : 0;
    offered = NULL;
    pthread_mutex_unlock(&mailbox);
    return error;
}

struct job *exchange_job(void)
{
    pthread_mutex_lock(&mailbox);
    running = NULL;
    pthread_cond_broadcast(&mail);
    while (!offered)
        pthread_cond_wait(&mail, &mailbox);
    struct job *job = running = offered;
    offered = NULL;
    pthread_mutex_unlock(&mailbox);
    return job;
}

struct guest this_guest = {run, PTHREAD_MUTEX_INITIALIZER};
