/* Leaves the host's signals to the host.
 *
 * Go unblocks SIGCHLD, SIGPROF and SIGURG on each of its threads, by a system call that cannot be
 * wrapped. So a thread starts with everything blocked and a SIGURG pending. That arrives at the
 * very moment of the unblocking, ahead of any signal meant for the process, and its handler blocks
 * everything again in the mask that the thread returns to. */
#define _GNU_SOURCE
#include <errno.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "runtime.h"

/* Weak only so that the go command can link this package without --wrap. */
int __real_sigaction(int, const struct sigaction *, struct sigaction *) __attribute__((weak));
int __real_pthread_create(pthread_t *, const pthread_attr_t *, void *(*)(void *), void *) __attribute__((weak));

/* The linker sends Go's sigaction here. Go gets no handlers: it needs none to build tables. */
int __wrap_sigaction(int signal, const struct sigaction *action, struct sigaction *old)
{
    (void)signal, (void)action;
    if (old)
        memset(old, 0, sizeof *old);
    return 0;
}

/* The one thread that is starting. this_guest.spawning guards it. */
static struct {
    void *(*body)(void *);
    void *argument;
    _Atomic(pthread_t) thread;
    sem_t running, sealed;
    atomic_bool host_had_one_pending;
    struct sigaction hosts_action;
} birth;

static void pass_to_host(int signal, siginfo_t *info, void *context)
{
    const struct sigaction *action = &birth.hosts_action;
    if (action->sa_handler == SIG_DFL || action->sa_handler == SIG_IGN)
        return;
    if (action->sa_flags & SA_SIGINFO)
        action->sa_sigaction(signal, info, context);
    else
        action->sa_handler(signal);
}

static void seal(int signal, siginfo_t *info, void *context)
{
    if (!pthread_equal(pthread_self(), birth.thread)) {
        pass_to_host(signal, info, context);
        return;
    }
    for (int each = 1; each < NSIG; each++)
        sigaddset(&((ucontext_t *)context)->uc_sigmask, each);
    sigset_t pending;
    birth.host_had_one_pending = sigpending(&pending) == 0 && sigismember(&pending, SIGURG);
    sem_post(&birth.sealed);
}

static void *be_born(void *unused)
{
    (void)unused;
    void *(*body)(void *) = birth.body;
    void *argument = birth.argument;
    birth.thread = pthread_self();
    pthread_kill(pthread_self(), SIGURG);
    sem_post(&birth.running);
    return body(argument);
}

static bool handler_is_ours(void)
{
    struct sigaction action;
    return __real_sigaction(SIGURG, NULL, &action) == 0 && action.sa_sigaction == seal;
}

/* Gives up if the host has taken SIGURG back meanwhile, since the seal will then never come. */
static void await_seal(void)
{
    struct timespec deadline;
    while (sem_wait(&birth.running) != 0)
        continue;
    do {
        clock_gettime(CLOCK_REALTIME, &deadline);
        deadline.tv_sec++;
    } while (sem_timedwait(&birth.sealed, &deadline) != 0 && handler_is_ours());
}

static int create_blocked(void)
{
    sigset_t everything, before;
    pthread_t thread;
    pthread_attr_t small_stack; /* It fits in GO_HEADROOM, and goroutines have stacks of their own. */
    pthread_attr_init(&small_stack);
    pthread_attr_setstacksize(&small_stack, GO_HEADROOM / 4);
    sigfillset(&everything);
    pthread_sigmask(SIG_SETMASK, &everything, &before);
    int error = __real_pthread_create(&thread, &small_stack, be_born, NULL);
    if (error == EINVAL) /* the host's thread-local variables need more */
        error = __real_pthread_create(&thread, NULL, be_born, NULL);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&small_stack);
    if (!error)
        pthread_detach(thread);
    return error;
}

int spawn_sealed(void *(*body)(void *), void *argument)
{
    struct sigaction ours = {.sa_sigaction = seal, .sa_flags = SA_SIGINFO | SA_RESTART | SA_ONSTACK};
    sigfillset(&ours.sa_mask);
    pthread_mutex_lock(&this_guest.spawning);
    birth.body = body;
    birth.argument = argument;
    birth.host_had_one_pending = false;
    sem_init(&birth.running, 0, 0);
    sem_init(&birth.sealed, 0, 0);
    __real_sigaction(SIGURG, NULL, &birth.hosts_action);
    __real_sigaction(SIGURG, &ours, NULL);
    int error = create_blocked();
    if (!error)
        await_seal();
    if (handler_is_ours())
        __real_sigaction(SIGURG, &birth.hosts_action, NULL);
    if (birth.host_had_one_pending && birth.hosts_action.sa_handler == SIG_DFL)
        kill(getpid(), SIGURG); /* restoring the default action discarded it */
    pthread_mutex_unlock(&this_guest.spawning);
    return error;
}
