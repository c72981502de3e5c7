#include "hashes.h"
#include "murmur64b.h"

static uint64_t murmur3_avalanche(uint64_t h)
{
    h = (h ^ h >> 33) * 0xFF51AFD7ED558CCDull;
    h = (h ^ h >> 33) * 0xC4CEB9FE1A85EC53ull;
    return h ^ h >> 33;
}

static uint64_t murmur3(const uint8_t *data, size_t length)
{
    const uint64_t c1 = 0x87C37B91114253D5ull, c2 = 0x4CF5AD432745937Full;
    uint64_t first = 0, second = 0;
    size_t at = 0;
    for (; length - at >= 16; at += 16) {
        first ^= rotate64(load64(data + at) * c1, 31) * c2;
        first = (rotate64(first, 27) + second) * 5 + 0x52DCE729;
        second ^= rotate64(load64(data + at + 8) * c2, 33) * c1;
        second = (rotate64(second, 31) + first) * 5 + 0x38495AB5;
    }
    size_t rest = length - at;
    if (rest > 8)
        second ^= rotate64(last_bytes(data, length, rest - 8) * c2, 33) * c1;
    if (rest > 0)
        first ^= rotate64((rest > 8 ? load64(data + at) : last_bytes(data, length, rest)) * c1, 31) * c2;
    first = (first ^ length) + (second ^ length);
    second = (second ^ length) + first;
    return murmur3_avalanche(first) + murmur3_avalanche(second);
}

static uint64_t fold47(uint64_t word)
{
    return word ^ word >> 47;
}

static uint64_t murmur64a(const uint8_t *data, size_t length)
{
    const uint64_t multiplier = 0xC6A4A7935BD1E995ull;
    uint64_t h = MURMUR_SEED ^ length * multiplier;
    for (size_t at = 0; length - at >= 8; at += 8)
        h = (h ^ fold47(load64(data + at) * multiplier) * multiplier) * multiplier;
    if (length % 8)
        h = (h ^ last_bytes(data, length, length % 8)) * multiplier;
    return fold47(fold47(h) * multiplier);
}

KEY_HASH_64("murmur64b", murmur64b)
KEY_HASH_64("murmur3", murmur3)
KEY_HASH_64("murmur64a", murmur64a)
