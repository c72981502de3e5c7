#include "hashes.h"
#include "murmur64b.h"

static uint32_t shards(const uint8_t *data, size_t length)
{
    return (uint32_t)murmur64b(data, length);
}

static uint32_t shards_legacy(const uint8_t *data, size_t length)
{
    const uint8_t *zero = length ? memchr(data, 0, length) : NULL;
    if (zero)
        length = (size_t)(zero - data);
    return (uint32_t)(length ? murmur64b(data, length - 1) : murmur_join(murmur_mix(~MURMUR_SEED, 0)));
}

KEY_HASH_32("shards", shards)
KEY_HASH_32("shards-legacy", shards_legacy)
