/* Answers lookups from a table, with no lock and without Go. */
#include "hashes.h"
#include "thread.h"

enum { MAX_NODES = 100000, FEW_REPLICAS = 32, BATCH = 32 };

int fail_without_owner(const struct table *table)
{
    if (table->node_count == 0)
        return fail(CHASH_EEMPTY, "the ring has no nodes");
    if (table->points == 0)
        return fail(CHASH_ENOPOINTS, "every node has weight 0");
    return fail(CHASH_EALLDOWN, "every node is down");
}

static int count_live(const struct snapshot *snapshot)
{
    return atomic_load_explicit(&snapshot->live, memory_order_acquire);
}

/* The general case. It ends because a node's mark is up whenever the node counts as live. */
__attribute__((noinline)) static int walk_to_owner(const struct snapshot *snapshot, uint64_t position)
{
    const struct table *table = snapshot->table;
    for (uint32_t point = table_locate(table, position); count_live(snapshot); point = table_next(table, point)) {
        int id = live_id_at(snapshot, point);
        if (id >= 0)
            return id;
    }
    return fail_without_owner(table);
}

/* The usual case. A negative result calls for walk_to_owner. */
static inline int quick_owner_from(const struct snapshot *snapshot, const uint64_t *bucket_start, uint64_t position)
{
    uint64_t entry = *entry_near(bucket_start, position);
    return __builtin_expect(entry_owns(entry, position), 1) ? answer_of(snapshot, (uint32_t)entry) : -1;
}

static inline int byte_slot_owner(const struct snapshot *snapshot, uint32_t top_half)
{
    return answer_of(snapshot, snapshot->byte_slots[top_half >> snapshot->slot_shift]);
}

static inline int quick_owner(const struct snapshot *snapshot, uint64_t position)
{
    if (snapshot->byte_slots)
        return byte_slot_owner(snapshot, (uint32_t)(position >> 32));
    const struct table *table = snapshot->table;
    if (!table->buckets)
        return answer_of(snapshot, table_slot_owner(table, position >> table->slot_shift));
    return quick_owner_from(snapshot, table_start(table, position), position);
}

/* chash_get leaves all but the usual case to these, in tail calls, which keeps it short. */

__attribute__((noinline)) static int finish_by_walking(const struct snapshot *snapshot, uint64_t position)
{
    int id = walk_to_owner(snapshot, position);
    return end_reading(this_thread, id);
}

__attribute__((noinline)) static int get_from_any_table(const struct snapshot *snapshot, const char *key, size_t key_len)
{
    uint64_t position = key_position(snapshot->table, key, key_len);
    int id = quick_owner(snapshot, position);
    return __builtin_expect(id >= 0, 1) ? end_reading(this_thread, id) : finish_by_walking(snapshot, position);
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
    if (__builtin_expect(!thread || !ring || !key, 0))
        return get_with_checks(ring, key, key_len);
    const struct snapshot *snapshot = begin_reading(thread, ring);
    if (__builtin_expect(!snapshot->is_usual, 0))
        return get_from_any_table(snapshot, key, key_len);
    struct murmur_lanes lanes = murmur64b_lanes((const uint8_t *)key, key_len);
    int id = byte_slot_owner(snapshot, lanes.high);
    return __builtin_expect(id >= 0, 1) ? end_reading(thread, id) : finish_by_walking(snapshot, murmur_join(lanes));
}

/* Walks once round the ring. taken has a bit for each node, or is NULL when ids is short to search. */
static int collect(const struct snapshot *snapshot, uint32_t point, int *ids, int wanted, uint8_t *taken)
{
    const struct table *table = snapshot->table;
    int count = 0;
    for (uint32_t left = table->points; left && count < wanted; left--, point = table_next(table, point)) {
        int id = live_id_at(snapshot, point);
        uint32_t node = table_owner(table, point);
        if (id < 0 || (taken ? taken[node / 8] >> node % 8 & 1 : holds_id(ids, count, id)))
            continue;
        if (taken)
            taken[node / 8] |= (uint8_t)(1 << node % 8);
        ids[count++] = id;
    }
    return count;
}

__attribute__((noinline)) static int collect_many(const struct snapshot *snapshot, uint32_t point, int *ids, int wanted)
{
    uint8_t taken[MAX_NODES / 8 + 1];
    memset(taken, 0, snapshot->table->node_count / 8 + 1);
    return collect(snapshot, point, ids, wanted, taken);
}

static int get_replicas(const struct snapshot *snapshot, uint64_t position, int *ids, int n)
{
    for (int live; (live = count_live(snapshot));) {
        uint32_t point = table_locate(snapshot->table, position);
        int wanted = n < live ? n : live;
        int count = wanted > FEW_REPLICAS ? collect_many(snapshot, point, ids, wanted)
                                          : collect(snapshot, point, ids, wanted, NULL);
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
    return end_reading(thread, get_replicas(snapshot, key_position(snapshot->table, key, key_len), ids, n));
}

/* Takes a batch through each dependent load in turn, with the next one already on its way. */
static inline int resolve_batch(const struct snapshot *snapshot, const uint64_t *positions, size_t count, int *ids)
{
    const struct table *table = snapshot->table;
    const uint64_t *starts[BATCH];
    for (size_t i = 0; !table->slot_width && i < count; i++) {
        starts[i] = table_start(table, positions[i]);
        __builtin_prefetch(starts[i]);
        __builtin_prefetch(starts[i] + 3);
    }
    for (size_t i = 0; i < count; i++) {
        int id = table->slot_width ? quick_owner(snapshot, positions[i])
                                   : quick_owner_from(snapshot, starts[i], positions[i]);
        if (id < 0 && (id = walk_to_owner(snapshot, positions[i])) < 0)
            return id;
        ids[i] = id;
    }
    return 0;
}

/* The keys are at the pointers in keys or, if that is NULL, end to end from packed. */
static int get_batches(const struct snapshot *snapshot, const char *const *keys, const char *packed,
                       const size_t *key_lens, size_t count, int *ids)
{
    const struct table *table = snapshot->table;
    int result = count_live(snapshot) ? 0 : fail_without_owner(table);
    for (size_t done = 0; done < count && result == 0; done += BATCH) {
        uint64_t positions[BATCH];
        size_t size = count - done < BATCH ? count - done : BATCH;
        for (size_t i = 0; i < size; i++) {
            const char *key = keys ? keys[done + i] : packed;
            size_t key_len = key_lens[done + i];
            if (!key && key_len)
                return fail(CHASH_EINVAL, "key %zu of the batch is NULL", done + i);
            if (packed)
                packed += key_len;
            positions[i] = key_position(table, key, key_len);
            if (!table->slot_width)
                __builtin_prefetch(bucket_offset(table, table_bucket(table, positions[i])));
            else
                __builtin_prefetch(table_slot(table, positions[i] >> table->slot_shift));
        }
        result = resolve_batch(snapshot, positions, size, ids + done);
    }
    return result;
}

static int get_all(const chash_t *ring, const char *const *keys, const char *packed, const size_t *key_lens,
                   size_t count, int *ids)
{
    if (!ring || (count && ((!keys && !packed) || !key_lens || !ids)))
        return fail(CHASH_EINVAL, "the ring, or the batch's keys, key_lens or ids, is NULL");
    if (count > PTRDIFF_MAX / sizeof *key_lens)
        return fail(CHASH_EINVAL, "no array can hold a batch of %zu keys", count);
    struct thread *thread = attach_thread();
    if (!thread)
        return CHASH_ENOMEM;
    return end_reading(thread, get_batches(begin_reading(thread, ring), keys, packed, key_lens, count, ids));
}

int chash_get_many(const chash_t *ring, const char *const *keys, const size_t *key_lens, size_t count, int *ids)
{
    return get_all(ring, keys, NULL, key_lens, count, ids);
}

int chash_get_packed(const chash_t *ring, const char *keys, const size_t *key_lens, size_t count, int *ids)
{
    return get_all(ring, NULL, keys, key_lens, count, ids);
}
