/* Reads the tables that Go builds. ring/format.go defines the format. */
#ifndef TABLE_H
#define TABLE_H

#include <stdbool.h>
#include <stdint.h>

#include "bytes.h"

struct table {
    uint64_t fingerprint;
    uint32_t size;
    uint32_t hash;
    uint8_t tag[4];
    uint32_t node_count, points, beyond, buckets, slot_shift, slot_width, slot_mask;
    uint32_t entries_at, lows_at, groups_at, offsets_at, slots_at, members_at, options_at, names_at;
};

struct table_member {
    uint32_t name_at, name_length, weight, made, owned;
};

#define GROUP_SIZE 32
#define SHADOWED 0x80000000u
#define LOW_HALF 0xFFFFFFFFull

static inline const void *table_part(const struct table *table, uint32_t offset)
{
    return (const char *)table + offset;
}

static inline const struct table_member *table_member(const struct table *table, uint32_t node)
{
    const struct table_member *members = table_part(table, table->members_at);
    return &members[node];
}

static inline const uint64_t *table_entries(const struct table *table)
{
    return table_part(table, table->entries_at);
}

static inline uint32_t table_bucket(const struct table *table, uint64_t position)
{
    return (uint32_t)((position >> 32) * table->buckets >> 32);
}

static inline const uint32_t *bucket_group(const struct table *table, uint32_t bucket)
{
    return (const uint32_t *)table_part(table, table->groups_at) + bucket / GROUP_SIZE;
}

static inline const uint8_t *bucket_offset(const struct table *table, uint32_t bucket)
{
    return (const uint8_t *)table_part(table, table->offsets_at) + bucket;
}

/* Returns an entry at or before the first in a position's bucket, and nearly always that very one. */
static inline const uint64_t *table_start(const struct table *table, uint64_t position)
{
    uint32_t bucket = table_bucket(table, position);
    return table_entries(table) + *bucket_group(table, bucket) + *bucket_offset(table, bucket);
}

static inline const uint8_t *table_slot(const struct table *table, uint64_t slot)
{
    const uint8_t *slots = table_part(table, table->slots_at);
    return &slots[slot * table->slot_width];
}

static inline uint32_t table_slot_owner(const struct table *table, uint64_t slot)
{
    return load32(table_slot(table, slot)) & table->slot_mask;
}

/* Returns the node of a point or slot, with SHADOWED if it lost a collision. */
static inline uint32_t table_owner(const struct table *table, uint32_t point)
{
    return table->buckets ? (uint32_t)table_entries(table)[point] : table_slot_owner(table, point);
}

static inline uint64_t table_position(const struct table *table, uint32_t point)
{
    if (!table->buckets)
        return (uint64_t)point << table->slot_shift;
    const uint32_t *lows = table_part(table, table->lows_at);
    return (table_entries(table)[point] & ~LOW_HALF) | (table->lows_at ? lows[point] : 0);
}

/* Steps over up to three entries below the position, without a branch that would mispredict. */
static inline const uint64_t *entry_near(const uint64_t *entry, uint64_t position)
{
    uint64_t floor = position & ~LOW_HALF;
    __builtin_prefetch(entry + 3);
    return entry + (entry[0] < floor) + (entry[1] < floor) + (entry[2] < floor);
}

/* False for the one key in a hundred whose bucket is crowded, or that needs the bottom half. */
static inline bool entry_owns(uint64_t entry, uint64_t position)
{
    return entry > (position | LOW_HALF);
}

/* Returns the point or slot that owns a position. The table must have one. */
static inline uint32_t table_locate(const struct table *table, uint64_t position)
{
    if (!table->buckets)
        return (uint32_t)(position >> table->slot_shift);
    const uint64_t *entry = entry_near(table_start(table, position), position);
    uint32_t low = (uint32_t)(entry - table_entries(table));
    if (!entry_owns(*entry, position)) {
        for (uint32_t high = bucket_group(table, table_bucket(table, position))[1]; low < high;) {
            uint32_t middle = (low + high) / 2;
            if (table_position(table, middle) < position)
                low = middle + 1;
            else
                high = middle;
        }
    }
    return low == table->points ? table->beyond : low;
}

static inline uint32_t table_next(const struct table *table, uint32_t point)
{
    return point + 1 == table->points ? 0 : point + 1;
}

#endif
