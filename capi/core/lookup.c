/* Answers lookups of one key from a table, with no lock and without Go. */
#include "keys.h"
#include "thread.h"
#include "walk.h"

enum { FEW_REPLICAS = 32 };

int fail_without_owner(const struct table *table)
{
    if (table->node_count == 0)
        return fail(CHASH_EEMPTY, "the ring has no nodes");
    if (table->points == 0)
        return fail(CHASH_ENOPOINTS, "every node has weight 0");
    return fail(CHASH_EALLDOWN, "every node is down");
}

/* It ends because a node's mark is up whenever the node counts as live. */
int walk_to_owner(const struct snapshot *snapshot, uint64_t position)
{
    while (count_live(snapshot)) {
        for (struct walk walk = walk_from(snapshot->table, position); walk.left;) {
            int id = live_id(snapshot, table_owner(walk.table, walk_step(&walk)));
            if (id >= 0)
                return id;
        }
    }
    return fail_without_owner(snapshot->table);
}

__attribute__((noinline, cold)) static int get_with_checks(const chash_t *ring, const char *key, size_t key_len)
{
    if (!ring || (!key && key_len))
        return fail(CHASH_EINVAL, "chash_get: the ring or the key is NULL");
    return attach_thread() ? chash_get(ring, key ? key : "", key_len) : CHASH_ENOMEM;
}

int chash_get(const chash_t *ring, const char *key, size_t key_len)
{
    struct thread *thread = this_thread;
    if (__builtin_expect(!thread, 0))
        return get_with_checks(ring, key, key_len);
    __asm__ volatile(""); /* three branches are cheaper than what the compiler makes of one */
    if (__builtin_expect(!ring, 0))
        return get_with_checks(ring, key, key_len);
    __asm__ volatile("");
    if (__builtin_expect(!key, 0))
        return get_with_checks(ring, key, key_len);
    const struct snapshot *snapshot = begin_reading(thread, ring);
    return snapshot->get(snapshot, (const uint8_t *)key, key_len, thread);
}

/* Walks once round the ring. taken has a bit for each node, or is NULL when ids is short to search. */
static int collect(const struct snapshot *snapshot, uint64_t position, int *ids, int wanted, uint8_t *taken)
{
    int count = 0;
    for (struct walk walk = walk_from(snapshot->table, position); walk.left && count < wanted;) {
        uint32_t node = table_owner(walk.table, walk_step(&walk));
        int id = live_id(snapshot, node);
        if (id < 0 || (taken ? taken[node / 8] >> node % 8 & 1 : holds_id(ids, count, id)))
            continue;
        if (taken)
            taken[node / 8] |= (uint8_t)(1 << node % 8);
        ids[count++] = id;
    }
    return count;
}

__attribute__((noinline)) static int collect_many(const struct snapshot *snapshot, uint64_t position, int *ids, int wanted)
{
    uint8_t taken[MAX_NODES / 8 + 1];
    memset(taken, 0, snapshot->table->node_count / 8 + 1);
    return collect(snapshot, position, ids, wanted, taken);
}

static int get_replicas(const struct snapshot *snapshot, uint64_t position, int *ids, int n)
{
    for (int live; (live = count_live(snapshot));) {
        int wanted = n < live ? n : live;
        int count = wanted > FEW_REPLICAS ? collect_many(snapshot, position, ids, wanted)
                                          : collect(snapshot, position, ids, wanted, NULL);
        if (count > 0 || n == 0) /* or else the marks changed under the walk */
            return count;
    }
    return fail_without_owner(snapshot->table);
}

int chash_get_n(const chash_t *ring, const char *key, size_t key_len, int *ids, int n)
{
    if (n < 0)
        return fail(CHASH_EINVAL, "the number of replicas, %d, is negative", n);
    if (!ring || (!key && key_len) || (!ids && n))
        return fail_argument("the ring, the key or ids is NULL");
    struct thread *thread = attach_thread();
    if (!thread)
        return CHASH_ENOMEM;
    const struct snapshot *snapshot = begin_reading(thread, ring);
    return end_reading(thread, get_replicas(snapshot, key_position(snapshot, (const uint8_t *)key, key_len), ids, n));
}
