/* Shows a table's points, for bindings that mirror another library's interface. */
#include "hashes.h"
#include "thread.h"

int chash_hash(const chash_t *ring, const char *key, size_t key_len, uint64_t *hash)
{
    if (!ring || (!key && key_len) || !hash)
        return fail_argument("the ring, the key or hash is NULL");
    struct thread *thread = attach_thread();
    if (!thread)
        return CHASH_ENOMEM;
    const struct table *table = begin_reading(thread, ring)->table;
    *hash = hash_value(table, key_position(table, key, key_len));
    return end_reading(thread, 0);
}

int chash_points(const chash_t *ring)
{
    if (!ring)
        return fail_argument("the ring is NULL");
    struct thread *thread = attach_thread();
    return thread ? end_reading(thread, (int)begin_reading(thread, ring)->table->points) : CHASH_ENOMEM;
}

int chash_locate(const chash_t *ring, const char *key, size_t key_len, int *index)
{
    if (!ring || (!key && key_len) || !index)
        return fail_argument("the ring, the key or index is NULL");
    struct thread *thread = attach_thread();
    if (!thread)
        return CHASH_ENOMEM;
    const struct snapshot *snapshot = begin_reading(thread, ring);
    const struct table *table = snapshot->table;
    if (table->points == 0)
        return end_reading(thread, fail_without_owner(table));
    uint32_t point = table_locate(table, any_key_position(table, (const uint8_t *)key, key_len));
    *index = (int)point;
    return end_reading(thread, id_of(snapshot, table_owner(table, point)));
}

int chash_point(const chash_t *ring, int index, uint64_t *hash)
{
    if (!ring)
        return fail_argument("the ring is NULL");
    struct thread *thread = attach_thread();
    if (!thread)
        return CHASH_ENOMEM;
    const struct snapshot *snapshot = begin_reading(thread, ring);
    const struct table *table = snapshot->table;
    uint32_t point = (uint32_t)index;
    if (point >= table->points)
        return end_reading(thread, fail(CHASH_EINVAL, "no point has index %d among %u", index, table->points));
    if (hash)
        *hash = hash_value(table, table_position(table, point));
    return end_reading(thread, id_of(snapshot, table_owner(table, point) & ~SHADOWED));
}
