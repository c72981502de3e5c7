/* FNV as memcached's clients have it: on signed bytes, and in 32 bits whatever the name. */
#ifndef FNV_H
#define FNV_H

#include "bytes.h"

#define FNV32_BASIS 0x811C9DC5u
#define FNV32_PRIME 0x01000193u
#define FNV64_BASIS 0x84222325u
#define FNV64_PRIME 0x1B3u

static inline uint32_t fnv1a(uint32_t h, uint32_t prime, const uint8_t *data, size_t length)
{
    for (size_t at = 0; at < length; at++)
        h = (h ^ (uint32_t)(int8_t)data[at]) * prime;
    return h;
}

#endif
