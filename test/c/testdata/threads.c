/* The limit on processes, and calls that want a process to have no thread but the host's. */
#include "check.h"

#include <pthread.h>

/* Root is exempt from the limit. A user of its own also has no other processes to count, but a
 * container may have no ids to spare. */
static void leave_root(void)
{
    CHECK(getuid() != 0 || setuid(1000000 + (uid_t)getpid()) == 0 || setuid(65534) == 0);
}

/* Each change either works or says why not, and they work once the limit is lifted. */
static void change_under_limit(chash_t *ring, rlim_t limit, int changes)
{
    chash_node_t *nodes = numbered_nodes(20000, 1);
    int refused = 0;
    CHECK(set_limit(RLIMIT_NPROC, limit) == 0);
    for (int turn = 0; turn < changes; turn++) {
        int members = chash_members(ring, NULL, 0), result = chash_set(ring, nodes, 20000 - (size_t)turn);
        CHECK(result == 0 || (result == CHASH_ERUNTIME && strstr(chash_error(), "ulimit -u")));
        CHECK(chash_members(ring, NULL, 0) == (result ? members : 20000 - turn) && chash_get(ring, "k", 1) >= 0);
        refused += result != 0;
    }
    CHECK(refused == changes || limit != 1);
    CHECK(set_limit(RLIMIT_NPROC, RLIM_INFINITY) == 0 && chash_add(ring, "b", 1) >= 0);
}

static void use_a_ring(void)
{
    chash_t *ring = chash_new("");
    CHECK(chash_add(ring, "a", 1) == 0);
    chash_free(ring);
}

/* Go's threads outlive the last ring, so with the main build these are for a process without them. */
static void check_alone(void)
{
    CHECK(status_figure("Threads:") == 1);
    if (getuid() == 0) {
        struct { uint32_t version; int pid; } header = {0x20080522, 0};
        struct { uint32_t effective, permitted, inheritable; } sets[2];
        CHECK(prctl(PR_SET_KEEPCAPS, 1) == 0 && setuid(65534) == 0 && syscall(SYS_capget, &header, sets) == 0);
        sets[0].effective = sets[0].permitted;
        CHECK(syscall(SYS_capset, &header, sets) == 0 && setgid(65534) == 0);
    }
    IN_CHILD(use_a_ring());
    pthread_exit(NULL);
}

int main(void)
{
    chash_t *ring = chash_new("points=1");
    CHECK(chash_add(ring, "a", 1) == 0);
    for (rlim_t limit = 1; limit <= 8; limit++) /* Each stops the start at another thread. */
        IN_CHILD(leave_root(); change_under_limit(ring, limit, ROUNDS(10)));
    for (int round = 0; round < 3; round++)
        IN_CHILD(leave_root(); use_a_ring(); change_under_limit(ring, 0, ROUNDS(20)));

    IN_CHILD(check_alone());
    if (PORTABLE)
        IN_CHILD(use_a_ring(); check_alone());
    return 0;
}
