#include "locks.h"

#include <pthread.h>

#include "runtime.h"
#include "thread.h"

/* Whoever waits for the lock holds the turnstile, so a thread that makes change after change
 * cannot keep a fork waiting. */
static pthread_mutex_t turnstile = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t changes = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t state = PTHREAD_MUTEX_INITIALIZER;
static int holders_cancel_state;

static void before_fork(void)
{
    pthread_mutex_lock(&turnstile);
    pthread_mutex_lock(&changes);
    pthread_mutex_lock(&state);
    runtime_before_fork();
}

static void unlock_all(void)
{
    pthread_mutex_unlock(&state);
    pthread_mutex_unlock(&changes);
    pthread_mutex_unlock(&turnstile);
}

static void after_fork_in_parent(void)
{
    runtime_after_fork_in_parent();
    unlock_all();
}

static void after_fork_in_child(void)
{
    runtime_after_fork_in_child();
    unlock_all();
}

static void watch_forks(void)
{
    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
}

void lock_changes(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, watch_forks);
    attach_thread(); /* Its first call registers a fork handler, which under a lock could deadlock with a fork. */
    pthread_mutex_lock(&turnstile);
    pthread_mutex_lock(&changes);
    pthread_mutex_unlock(&turnstile);
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &holders_cancel_state);
}

void unlock_changes(void)
{
    int cancel_state = holders_cancel_state;
    pthread_mutex_unlock(&changes);
    pthread_setcancelstate(cancel_state, NULL);
}

void lock_state(void)
{
    pthread_mutex_lock(&state);
}

void unlock_state(void)
{
    pthread_mutex_unlock(&state);
}
