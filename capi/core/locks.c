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

/* What a child does not inherit. All zeros is its first state, with every mutex unlocked. */
struct process {
    pthread_mutex_t state, changes, settling;
    /* Whoever waits for the change lock holds this, so a thread that makes change after change
     * cannot keep another waiting. */
    pthread_mutex_t turnstile;
    atomic_bool settled;
    pid_t pid;
};

static struct process without_a_page, *process = &without_a_page;
static _Atomic(chash_t *) being_written;
static unsigned generation;
static int holders_cancel_state;

__attribute__((cold)) static void settle(void)
{
    pthread_mutex_lock(&process->settling);
    if (!process->settled) {
        generation++;
        settle_threads();
        if (being_written)
            mend_ring(being_written);
        being_written = NULL;
        process->pid = getpid();
        process->settled = true;
    }
    pthread_mutex_unlock(&process->settling);
}

void settle_process(void)
{
    if (!atomic_load_explicit(&process->settled, memory_order_acquire))
        settle();
}

static void after_fork_in_child(void)
{
    if (process->pid != getpid()) /* or else an earlier handler has used the library */
        memset(process, 0, sizeof *process);
    if (generation > 0)
        settle_process();
}

/* The kernel wipes the page in any child, however it was made. Before Linux 4.14 only the handler does. */
__attribute__((constructor)) static void watch_forks(void)
{
    void *page = mmap(NULL, sizeof *process, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (page != MAP_FAILED) {
        madvise(page, sizeof *process, MADV_WIPEONFORK);
        process = page;
    }
    pthread_atfork(NULL, NULL, after_fork_in_child);
}

unsigned process_generation(void)
{
    return generation;
}

void lock_changes(void)
{
    settle_process();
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
