#include "hashes.h"

static uint32_t fnv1a_64(const uint8_t *data, size_t length)
{
    uint32_t h = 0x84222325u;
    for (size_t at = 0; at < length; at++)
        h = (h ^ (uint32_t)(int8_t)data[at]) * 0x1B3;
    return h;
}

KEY_HASH_32("fnv1a_64", fnv1a_64)
