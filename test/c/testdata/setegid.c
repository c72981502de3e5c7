/* The C library repeats setegid on every thread, by a signal, while another thread makes changes. */
#include "check.h"

#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>

enum { GLIBC_SIGSETXID = 33 };

static atomic_bool stopping;

static void *keep_setting(void *unused)
{
    for (; !stopping; usleep(50))
        CHECK(setegid(getegid()) == 0);
    return unused;
}

/* Before 2.34 the handler ran on whatever stack it found. Returns whether it had the flag. */
static int take_away_signal_stack(void)
{
    struct { unsigned long handler, flags, restorer, mask; } action;
    CHECK(syscall(SYS_rt_sigaction, GLIBC_SIGSETXID, NULL, &action, sizeof action.mask) == 0);
    int had_it = (action.flags & SA_ONSTACK) != 0;
    action.flags &= ~(unsigned long)SA_ONSTACK;
    CHECK(syscall(SYS_rt_sigaction, GLIBC_SIGSETXID, &action, NULL, sizeof action.mask) == 0);
    return had_it;
}

static void change_beside_setegid(void)
{
    pthread_t thread;
    chash_node_t *nodes = numbered_nodes(20000, 1);
    stopping = 0;
    CHECK(pthread_create(&thread, NULL, keep_setting, NULL) == 0); /* A newer glibc installs the handler only now. */
    take_away_signal_stack();
    chash_t *ring = chash_new("points=1");
    for (size_t turn = 0; turn < ROUNDS(10); turn++)
        CHECK(chash_set(ring, nodes, 20000 - turn) == 0);
    stopping = 1;
    pthread_join(thread, NULL);
    CHECK(take_away_signal_stack() == !PORTABLE); /* or else only luck kept Go's stacks whole */
}

int main(void)
{
    alarm(60);
    change_beside_setegid();
    IN_CHILD(change_beside_setegid());
    return 0;
}
