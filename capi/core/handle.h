/* What a chash_t holds. */
#ifndef HANDLE_H
#define HANDLE_H

#include <stdatomic.h>

#include "chash.h"
#include "names.h"
#include "table.h"

/* A table with its ids and down marks. Marks and counts change under the state lock. */
struct snapshot {
    struct table *table;
    /* Copied from the table, to spare the usual lookup a load: its slots, if they are bytes. */
    const uint8_t *byte_slots;
    uint32_t slot_shift; /* for the top half of a position */
    bool is_usual; /* it has such slots, the default hash and no hash tag */
    atomic_int live;      /* nodes that are up and own a point */
    uint64_t live_weight; /* the sum of their load_weight */
    /* For each node its id, inverted while it is down, so that one load answers a lookup.
     * One more, always negative, stands for the entries that follow the last point. */
    atomic_int answers[];
};

struct chash {
    _Atomic(struct snapshot *) current;
    /* The rest is written by chash_acquire, and so stays off the cache line that lookups read. */
    _Alignas(64) int in_flight;
    int load_floor;
    struct names names;
};

static inline int answer_of(const struct snapshot *snapshot, uint32_t node)
{
    return atomic_load_explicit(&snapshot->answers[node], memory_order_relaxed);
}

static inline int id_of(const struct snapshot *snapshot, uint32_t node)
{
    int answer = answer_of(snapshot, node);
    return answer < 0 ? ~answer : answer;
}

/* Returns the id that a point gives keys to, or a negative number if it passes them on. */
static inline int live_id_at(const struct snapshot *snapshot, uint32_t point)
{
    uint32_t node = table_owner(snapshot->table, point);
    return node & SHADOWED ? -1 : answer_of(snapshot, node);
}

/* A node of weight 0 that has points all the same gets a share. */
static inline uint32_t load_weight(const struct table_member *member)
{
    return member->owned == 0 ? 0 : member->weight ? member->weight : 1;
}

static inline bool holds_id(const int *ids, int count, int id)
{
    while (count > 0 && ids[count - 1] != id)
        count--;
    return count > 0;
}

/* Returns a member's place in the current table, or fails. The caller holds either lock. */
int node_of(const chash_t *ring, int id);

/* Fails with the reason why no node can own a key. */
int fail_without_owner(const struct table *table);

#endif
