#define _GNU_SOURCE
#include "locks.h"

#include <pthread.h>
#include <sys/mman.h>
#include <unistd.h>

#include "snapshot.h"
#include "thread.h"

#ifndef MADV_WIPEONFORK
#define MADV_WIPEONFORK 18
#endif

/* What a child does not inherit. All zeros is its first state. */
struct process {
    pthread_mutex_t state, changes;
    /* Whoever waits for the change lock holds this, so a thread that makes change after change
     * cannot keep another waiting. */
    pthread_mutex_t turnstile;
    /* The process that has settled, or the negative of one that is settling. */
    _Atomic pid_t pid;
};

static struct process without_a_page, *process = &without_a_page;
static _Atomic(chash_t *) being_written;
static unsigned generation;
static int holders_cancel_state;

/* While this is above 0, the caller may be in a child whose older fork handlers are still running. */
static atomic_int forks_under_way;

/* It trusts nothing in the page, which may be the parent's, so it cannot wait on a mutex. */
static void settle_unless_pid_matches(void)
{
    pid_t self = getpid();
    for (pid_t found; (found = process->pid) != self;) {
        if (found == -self || !atomic_compare_exchange_strong(&process->pid, &found, -self)) {
            nap(20);
            continue;
        }
        process->state = process->changes = process->turnstile = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
        generation++;
        settle_threads(forks_under_way > 0);
        if (being_written)
            mend_ring(being_written);
        being_written = NULL;
        process->pid = self;
    }
}

void settle_process(void)
{
    if (__builtin_expect(forks_under_way > 0 || process->pid <= 0, 0))
        settle_unless_pid_matches();
}

static void before_fork(void)
{
    mark_as_forking(true);
    forks_under_way++;
}

static void after_fork_in_parent(void)
{
    forks_under_way--;
    mark_as_forking(false);
}

static void after_fork_in_child(void)
{
    if (generation > 0)
        settle_unless_pid_matches();
    forks_under_way = 0;
    mark_as_forking(false);
}

/* The kernel wipes the page in any child, however it was made. Linux before 4.14 and gVisor do not,
 * and qemu-user only says that it will. There the handlers and the process id show a fork. */
__attribute__((constructor)) static void watch_forks(void)
{
    void *page = mmap(NULL, sizeof *process, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (page != MAP_FAILED) {
        madvise(page, sizeof *process, MADV_WIPEONFORK);
        process = page;
    }
    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
}

unsigned process_generation(void)
{
    return generation;
}

void lock_changes(void)
{
    settle_unless_pid_matches(); /* A change can afford the system call, which sees even a raw clone. */
    pthread_mutex_lock(&process->turnstile);
    pthread_mutex_lock(&process->changes);
    pthread_mutex_unlock(&process->turnstile);
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &holders_cancel_state);
}

void unlock_changes(void)
{
    int cancel_state = holders_cancel_state;
    pthread_mutex_unlock(&process->changes);
    pthread_setcancelstate(cancel_state, NULL);
}

void lock_state(void)
{
    settle_process();
    pthread_mutex_lock(&process->state);
}

/* A child sees each thread's stores up to some point, so only the compiler needs a fence. */
void lock_state_of(chash_t *ring)
{
    lock_state();
    atomic_store_explicit(&being_written, ring, memory_order_relaxed);
    atomic_signal_fence(memory_order_seq_cst);
}

void unlock_state(void)
{
    atomic_store_explicit(&being_written, NULL, memory_order_release);
    pthread_mutex_unlock(&process->state);
}
