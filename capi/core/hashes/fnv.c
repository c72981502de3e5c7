#include "fnv.h"

#include "hashes.h"

static uint32_t fnv1(uint32_t h, uint32_t prime, const uint8_t *data, size_t length)
{
    for (size_t at = 0; at < length; at++)
        h = h * prime ^ (uint32_t)(int8_t)data[at];
    return h;
}

#define fnv1a_32(data, length) fnv1a(FNV32_BASIS, FNV32_PRIME, data, length)
#define fnv1a_64(data, length) fnv1a(FNV64_BASIS, FNV64_PRIME, data, length)
#define fnv1_32(data, length) fnv1(FNV32_BASIS, FNV32_PRIME, data, length)
#define fnv1_64(data, length) fnv1(FNV64_BASIS, FNV64_PRIME, data, length)

KEY_HASH_32("fnv1a_32", fnv1a_32)
KEY_HASH_32("fnv1a_64", fnv1a_64)
KEY_HASH_32("fnv1_32", fnv1_32)
KEY_HASH_32("fnv1_64", fnv1_64)
