/* Forks while other threads are in the middle of writing to a ring. Each child must find it whole. */
#include "check.h"

#include <pthread.h>
#include <stdatomic.h>

enum { NODES = 3000, LISTS = 40 };

static chash_t *listed, *marked;
static chash_node_t *nodes;
static atomic_bool stopping;

static void *keep_listing(void *unused)
{
    for (size_t turn = 0; !stopping; turn++)
        CHECK(chash_set(listed, nodes + turn % LISTS * (NODES / 2), NODES) == 0);
    return unused;
}

static void *keep_marking(void *unused)
{
    for (int turn = 0; !stopping; turn++)
        CHECK(chash_set_down(marked, 0, turn % 2) == 0 && chash_release(marked, chash_acquire(marked, "k", 1, 2, NULL, 0)) == 0);
    return unused;
}

static void check_list(void)
{
    static chash_member_t members[NODES];
    CHECK(chash_members(listed, members, NODES) == NODES);
    for (int i = 0; i < NODES; i++)
        CHECK(chash_id(listed, chash_name(listed, members[i].id)) == members[i].id && chash_set_down(listed, members[i].id, 1) == 0);
    CHECK(chash_get(listed, "k", 1) == CHASH_EALLDOWN);
}

static void check_marks(void)
{
    int ids[3];
    chash_member_t members[2];
    CHECK(chash_members(marked, members, 2) == 2 && chash_get_n(marked, "k", 1, ids, 3) == 2 - members[0].down);
    CHECK(chash_set_down(marked, 0, 0) == 0 && chash_get_n(marked, "k", 1, ids, 3) == 2);
}

static void fork_beside(void *(*writer)(void *), void (*check)(void))
{
    pthread_t thread;
    stopping = 0;
    CHECK(pthread_create(&thread, NULL, writer, NULL) == 0);
    for (int round = 0; round < ROUNDS(150); round++)
        IN_CHILD(check(); CHECK(round % 30 || chash_add(listed, "the child's", 1) >= 0));
    stopping = 1;
    pthread_join(thread, NULL);
}

int main(void)
{
    nodes = numbered_nodes(NODES * LISTS, 1);
    listed = chash_new("points=1");
    marked = chash_new("");
    CHECK(chash_set(listed, nodes, NODES) == 0 && chash_set(marked, nodes, 2) == 0);
    fork_beside(keep_listing, check_list);
    fork_beside(keep_marking, check_marks);
    return 0;
}
