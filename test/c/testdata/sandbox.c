/* Uses the library under a filter that kills the process for a denied call, as systemd's does.
 * DENIED names a file that lists their numbers. */
#include "race.h"

#include <signal.h>

#ifndef DENIED
#define DENIED "/dev/null"
#endif

static void kill_for_denied_calls(void)
{
    static const unsigned denied[] = {
#include DENIED
        SYS_pipe2};
    enum { COUNT = sizeof denied / sizeof *denied };
    struct sock_filter rules[COUNT + 3] = {BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr))};
    for (unsigned i = 0; i < COUNT; i++)
        rules[1 + i] = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, denied[i], COUNT - i, 0);
    rules[COUNT + 1] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW);
    rules[COUNT + 2] = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS);
    CHECK(add_filter(rules, COUNT + 3) == 0);
}

static void use_library(void)
{
    double share;
    chash_t *ring = chash_new("points=10");
    CHECK(ring && chash_set(ring, numbered_nodes(20000, 1), 20000) == 0 && chash_remove(ring, 0) == 0);
    CHECK(chash_shares(ring, &share, 1) == 19999 && chash_add(ring, "", 1) == CHASH_EINVAL);
    CHECK(chash_hold("count", 5, 9, ring) == 1 && chash_count("count", 5) > 0);
    chash_free(ring);
    start_race();
    swap_list(1);
    stop_race();
}

int main(int argc, char **argv)
{
    alarm(120);
    if (argc == 1) { /* The filter comes before the library loads. Go raises a soft limit on files. */
        CHECK(set_limit(RLIMIT_NOFILE, 200) == 0 && set_limit(RLIMIT_CORE, 0) == 0);
        kill_for_denied_calls();
        CHECK(execl(argv[0], argv[0], "filtered", NULL) == 0);
    }
    use_library();
    IN_CHILD(stopping = 0; use_library());
    IN_CHILD(CHECK(deny_syscall(SYS_close_range, ENOSYS) == 0 && deny_syscall(SYS_membarrier, ENOSYS) == 0);
             stopping = 0; use_library());

    int status;
    if (fork() == 0)
        _exit(prctl(PR_SET_DUMPABLE, 0) || pipe((int[2]){0}));
    CHECK(wait(&status) > 0 && WIFSIGNALED(status) && WTERMSIG(status) == SIGSYS); /* The filter was in force. */
    return 0;
}
