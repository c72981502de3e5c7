/* XXH64 with the seed 0. */
#include "hashes.h"

static const uint64_t A = 0x9E3779B185EBCA87, B = 0xC2B2AE3D27D4EB4F, C = 0x165667B19E3779F9, D = 0x85EBCA77C2B2AE63,
                      E = 0x27D4EB2F165667C5;

static uint64_t accumulate(uint64_t lane, uint64_t word)
{
    return rotate64(lane + word * B, 31) * A;
}

static uint64_t sum_blocks(const uint8_t *data, size_t length)
{
    uint64_t lanes[] = {A + B, B, 0, -A};
    for (size_t at = 0; at < length; at += 32)
        for (int i = 0; i < 4; i++)
            lanes[i] = accumulate(lanes[i], load64(data + at + 8 * i));
    uint64_t h = rotate64(lanes[0], 1) + rotate64(lanes[1], 7) + rotate64(lanes[2], 12) + rotate64(lanes[3], 18);
    for (int i = 0; i < 4; i++)
        h = (h ^ accumulate(0, lanes[i])) * A + D;
    return h;
}

static uint64_t xxh64(const uint8_t *data, size_t length)
{
    size_t at = length - length % 32;
    uint64_t h = (at ? sum_blocks(data, at) : E) + length;
    for (; length - at >= 8; at += 8)
        h = rotate64(h ^ accumulate(0, load64(data + at)), 27) * A + D;
    if (length & 4) {
        h = rotate64(h ^ load32(data + at) * A, 23) * B + C;
        at += 4;
    }
    for (; at < length; at++)
        h = rotate64(h ^ data[at] * E, 11) * A;
    h = (h ^ h >> 33) * B;
    h = (h ^ h >> 29) * C;
    return h ^ h >> 32;
}

KEY_HASH_64("xxh64", xxh64)
