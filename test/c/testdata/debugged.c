/* Usage: debugged gdb, for a worker's backtrace; or debugged [misuse], under valgrind. */
#include "check.h"

static chash_node_t *volatile nodes;

__attribute__((noinline)) static void wait_for_gdb(void)
{
    char command[128];
    for (int i = 0; i < 4; i++)
        CHECK(pipe((int[2]){0}) == 0);
    prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
    sprintf(command, "timeout -s KILL 50 gdb -nx -batch -p %d -ex 'thread apply all backtrace'", getpid());
    CHECK(system(command) == 0);
}

static void work(chash_t *ring)
{
    double shares[3];
    int ids[3];
    for (size_t count = 5000; count > 4997; count--)
        CHECK(chash_set(ring, nodes, count) == 0);
    CHECK(chash_add(ring, "b", 1) >= 0 && chash_remove(ring, 0) == 0 && chash_shares(ring, shares, 3) > 3);
    CHECK(shares[0] >= 0 && chash_get_n(ring, "k", 1, ids, 3) == 3 && chash_name(ring, chash_get(ring, "k", 1)));
    CHECK_FAILS(chash_add(ring, "", 1), CHASH_EINVAL, "empty");
}

int main(int argc, char **argv)
{
    const char *mode = argc > 1 ? argv[1] : "";
    nodes = numbered_nodes(5000, 1);
    chash_t *ring = chash_new("points=4"), *ketama = chash_new("layout=ketama");
    CHECK(chash_set(ketama, nodes, 50) == 0 && chash_get(ketama, "k", 1) >= 0);
    if (strcmp(mode, "misuse") == 0) {
        CHECK(chash_set(ring, nodes, 50) == 0);
    } else {
        work(ring);
        IN_CHILD(work(ring); if (strcmp(mode, "gdb") == 0) wait_for_gdb(); exit(0));
    }
    const char *volatile key = nodes[100].name;
    free(nodes);
    CHECK(strcmp(mode, "misuse") != 0 || chash_get(ring, key, 8) >= 0);
    chash_free(ring);
    chash_free(ketama);
    return 0;
}
