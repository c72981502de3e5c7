/* Lookups with bounded loads, by the rule of ring/bounded.go. */
#include <limits.h>

#include "keys.h"
#include "locks.h"
#include "thread.h"
#include "tour.h"

/* Returns the weight of the live nodes that are not in skip. */
static inline uint64_t eligible_weight(const chash_t *ring, const int *skip, int skip_count)
{
    const struct snapshot *snapshot = ring->current;
    uint64_t weight = snapshot->live_weight;
    for (int i = 0; i < skip_count; i++) {
        const struct name *name = names_at(&ring->names, skip[i]);
        if (name && name->node >= 0 && answer_of(snapshot, (uint32_t)name->node) >= 0 && !holds_id(skip, i, skip[i]))
            weight -= load_weight(table_member(snapshot->table, (uint32_t)name->node));
    }
    return weight;
}

ALWAYS_INLINE int acquire(chash_t *ring, const char *key, size_t key_len, double per_mille,
                          const int *skip, int skip_count, struct ranking *ranking)
{
    const struct snapshot *snapshot = ring->current;
    const struct table *table = snapshot->table;
    if (ring->in_flight == INT_MAX)
        return fail(CHASH_ELIMIT, "%d requests are in flight, which is the limit; release those that ended", INT_MAX);
    double weight = (double)eligible_weight(ring, skip, skip_count), room = per_mille * (ring->in_flight + 1);
    struct tour tour = tour_from(snapshot, key_position(snapshot, (const uint8_t *)key, key_len), ranking);
    while (weight > 0 && tour_on(&tour)) {
        int id = tour.id;
        if (holds_id(skip, skip_count, id))
            continue;
        struct name *name = names_at(&ring->names, id);
        if (name->load < ring->load_floor ||
            name->load * weight * 1000 < room * load_weight(table_member(table, tour.node))) {
            name->load++;
            ring->in_flight++;
            return id;
        }
    }
    return fail_without_owner(table);
}

int chash_acquire(chash_t *ring, const char *key, size_t key_len, double factor, const int *skip, int skip_count)
{
    if (!ring || (!key && key_len) || skip_count < 0 || (!skip && skip_count))
        return fail_argument("the ring, the key or skip is NULL, or skip_count is negative");
    if (!(factor >= 1 && factor <= 1000000))
        return fail(CHASH_EINVAL, "the balance factor must be from 1 to 1000000, such as 1.25");
    double per_mille = (double)(uint32_t)(factor * 1000 + 0.5);
    struct ranking ranking;
    lock_state_of(ring);
    int result = ring->current->table->scored ? acquire(ring, key, key_len, per_mille, skip, skip_count, &ranking)
                                              : acquire(ring, key, key_len, per_mille, skip, skip_count, NULL);
    unlock_state();
    return result;
}

int chash_set_load_floor(chash_t *ring, int floor)
{
    if (!ring)
        return fail_argument("the ring is NULL");
    if (floor < 0)
        return fail(CHASH_EINVAL, "the load floor, %d, is negative", floor);
    lock_state();
    ring->load_floor = floor;
    unlock_state();
    return 0;
}

int chash_release(chash_t *ring, int id)
{
    if (!ring)
        return fail_argument("the ring is NULL");
    lock_state_of(ring);
    struct name *name = names_at(&ring->names, id);
    bool busy = name && name->load > 0;
    if (busy) {
        name->load--;
        ring->in_flight--;
    }
    unlock_state();
    return busy ? 0 : fail(CHASH_EINVAL, "the node has no request in flight");
}
