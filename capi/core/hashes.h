/* The key hashes, equal to those of internal/hashes, so that a lookup need not enter Go. */
#ifndef HASHES_H
#define HASHES_H

#include "table.h"

/* As numbered in ring/keyhash.go. Those up to HASH_MURMUR64A have 64 bits. */
enum key_hash {
    HASH_MURMUR64B,
    HASH_MURMUR3,
    HASH_MURMUR64A,
    HASH_SHARDS,
    HASH_SHARDS_LEGACY,
    HASH_CRC32,
    HASH_MD5,
    HASH_TWEMPROXY_FNV,
    HASH_SHA1,
    HASH_JAVA,
};

#define MURMUR_SEED 0x1234ABCDu
#define MURMUR_MULTIPLIER 0x5BD1E995u

static inline uint32_t murmur_absorb(uint32_t lane, uint32_t word)
{
    word *= MURMUR_MULTIPLIER;
    return lane * MURMUR_MULTIPLIER ^ (word ^ word >> 24) * MURMUR_MULTIPLIER;
}

/* The hash with its top half finished, which is all that a slot needs. */
struct murmur_lanes {
    uint32_t high, low;
};

static inline struct murmur_lanes murmur_mix(uint32_t high, uint32_t low)
{
    high = (high ^ low >> 18) * MURMUR_MULTIPLIER;
    low = (low ^ high >> 22) * MURMUR_MULTIPLIER;
    return (struct murmur_lanes){(high ^ low >> 17) * MURMUR_MULTIPLIER, low};
}

static inline uint64_t murmur_join(struct murmur_lanes lanes)
{
    return (uint64_t)lanes.high << 32 | (lanes.low ^ lanes.high >> 19) * MURMUR_MULTIPLIER;
}

static inline __attribute__((always_inline)) struct murmur_lanes murmur64b_lanes(const uint8_t *data, size_t length)
{
    uint32_t high = MURMUR_SEED ^ (uint32_t)length, low = 0;
    size_t at = 0;
    for (; at < (length & ~(size_t)7); at += 8) {
        high = murmur_absorb(high, load32(data + at));
        low = murmur_absorb(low, load32(data + at + 4));
    }
    if (length & 4)
        high = murmur_absorb(high, load32(data + at));
    if (length & 3)
        low = (low ^ (uint32_t)last_bytes(data, length, length & 3)) * MURMUR_MULTIPLIER;
    return murmur_mix(high, low);
}

static inline __attribute__((always_inline)) uint64_t murmur64b(const uint8_t *data, size_t length)
{
    return murmur_join(murmur64b_lanes(data, length));
}

uint32_t md5_first_word(const uint8_t *data, size_t length);
uint32_t sha1_remainder(const uint8_t *data, size_t length);

/* Places a key on the 64-bit circle, by the table's hash tag and hash. */
uint64_t any_key_position(const struct table *table, const uint8_t *key, size_t length);

static inline bool hashes_by_default(const struct table *table)
{
    return (table->hash | load32(table->tag)) == 0;
}

/* any_key_position, with the default hash in line. */
static inline __attribute__((always_inline)) uint64_t key_position(const struct table *table,
                                                                   const char *key, size_t length)
{
    if (__builtin_expect(hashes_by_default(table), 1))
        return murmur64b((const uint8_t *)key, length);
    return any_key_position(table, (const uint8_t *)key, length);
}

/* Turns a position back into the hash that the layout's rule speaks of. */
static inline uint64_t hash_value(const struct table *table, uint64_t position)
{
    return table->hash <= HASH_MURMUR64A ? position : position >> 32;
}

#endif
