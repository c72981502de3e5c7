/* Usage: descriptors unshare | close_range | "close_range and proc"
 * A host that closes every descriptor after a change, on a system that lacks what is named. */
#include "check.h"

#include <poll.h>
#include <sched.h>
#include <stdbool.h>

enum { MOST = 256 };

static void change(chash_t *ring)
{
    static size_t turn;
    chash_node_t *nodes = numbered_nodes(20000, 1); /* enough to make Go collect garbage, and use its timers */
    CHECK(chash_set(ring, nodes, 20000 - turn++) == 0);
    free(nodes);
}

static void descend(chash_t *ring, int generations)
{
    int before = count_descriptors(), ends[2];
    CHECK(pipe(ends) == 0);
    change(ring);
    CHECK(close(ends[1]) == 0 && poll(&(struct pollfd){ends[0], POLLIN, 0}, 1, 30000) == 1); /* No copy keeps it open. */
    CHECK(close(ends[0]) == 0 && count_descriptors() == before);
    for (int fd = 3; fd < MOST; fd++)
        close(fd);
    change(ring);
    if (generations > 0)
        IN_CHILD(descend(ring, generations - 1));
}

int main(int argc, char **argv)
{
    CHECK(argc == 2 && setrlimit(RLIMIT_NOFILE, &(struct rlimit){MOST, MOST}) == 0);
    bool lacks_unshare = strcmp(argv[1], "unshare") == 0;
    if (!PORTABLE && (lacks_unshare ? syscall(SYS_close_range, MOST, MOST, 0) : unshare(CLONE_FILES)) != 0) {
        printf("refused: %s", lacks_unshare ? "close_range" : "unshare");
        return 0;
    }
    CHECK(lacks_unshare ? deny_syscall(SYS_unshare, EPERM) == 0 : deny_syscall(SYS_close_range, ENOSYS) == 0);
    CHECK(!strstr(argv[1], "proc") || deny_syscall(SYS_getdents64, ENOENT) == 0);
    int before = count_descriptors();
    chash_t *ring = chash_new("points=1");
    CHECK(ring && count_descriptors() == before);
    descend(ring, 2);
    chash_free(ring);
    return 0;
}
