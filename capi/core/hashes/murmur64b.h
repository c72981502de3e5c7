/* MurmurHash64B, in the variant whose second lane starts at 0. */
#ifndef MURMUR64B_H
#define MURMUR64B_H

#include "bytes.h"

#define MURMUR_SEED 0x1234ABCDu
#define MURMUR_MULTIPLIER 0x5BD1E995u

static inline uint32_t murmur_absorb(uint32_t lane, uint32_t word)
{
    word *= MURMUR_MULTIPLIER;
    return lane * MURMUR_MULTIPLIER ^ (word ^ word >> 24) * MURMUR_MULTIPLIER;
}

/* The hash with its top half finished, which is all that most lookups need. */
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

#endif
