/* These hash a key as PHP's memcache extension sends it. */
#include "crc32.h"
#include "fnv.h"
#include "hashes.h"

enum { LONGEST_KEY = 250 };

/* Cuts the key short, and returns it or, if it has a space or a lower byte, a copy with underscores. */
static const uint8_t *as_sent(const uint8_t *key, size_t *length, uint8_t *copy)
{
    size_t clean = 0, end = *length = *length < LONGEST_KEY ? *length : LONGEST_KEY;
    while (clean < end && key[clean] > ' ')
        clean++;
    if (clean == end)
        return key;
    for (size_t at = 0; at < end; at++)
        copy[at] = key[at] > ' ' ? key[at] : '_';
    return copy;
}

static uint32_t memcache_crc32(const uint8_t *key, size_t length)
{
    uint8_t copy[LONGEST_KEY];
    key = as_sent(key, &length, copy);
    return plain_crc32(key, length);
}

static uint32_t memcache_fnv(const uint8_t *key, size_t length)
{
    uint8_t copy[LONGEST_KEY];
    key = as_sent(key, &length, copy);
    return fnv1a(FNV32_BASIS, FNV32_PRIME, key, length);
}

KEY_HASH_32("memcache-crc32", memcache_crc32)
KEY_HASH_32("memcache-fnv", memcache_fnv)
