#include "hashes.h"

static uint64_t rotate64(uint64_t word, int bits)
{
    return word << bits | word >> (64 - bits);
}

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

static uint32_t shards_legacy(const uint8_t *data, size_t length)
{
    const uint8_t *zero = length ? memchr(data, 0, length) : NULL;
    if (zero)
        length = (size_t)(zero - data);
    return (uint32_t)(length ? murmur64b(data, length - 1) : murmur_join(murmur_mix(~MURMUR_SEED, 0)));
}

/* crc_slices[k][b] is the effect of byte b followed by k zero bytes. */
static uint32_t crc_slices[8][256];

__attribute__((constructor)) static void make_crc_slices(void)
{
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t crc = byte;
        for (int bit = 0; bit < 64; bit++) {
            crc = crc >> 1 ^ (crc & 1) * 0xEDB88320u;
            crc_slices[bit / 8][byte] = crc;
        }
    }
}

static inline uint32_t crc_word(uint32_t word, int bytes_after)
{
    uint32_t(*slice)[256] = crc_slices + bytes_after;
    return slice[3][word & 255] ^ slice[2][word >> 8 & 255] ^ slice[1][word >> 16 & 255] ^ slice[0][word >> 24];
}

static uint32_t crc32(const uint8_t *data, size_t length)
{
    uint32_t crc = ~0u;
    size_t at = 0;
    for (; length - at >= 8; at += 8)
        crc = crc_word(crc ^ load32(data + at), 4) ^ crc_word(load32(data + at + 4), 0);
    if (length & 4) {
        crc = crc_word(crc ^ load32(data + at), 0);
        at += 4;
    }
    for (; at < length; at++)
        crc = crc >> 8 ^ crc_slices[0][(crc ^ data[at]) & 255];
    return ~crc;
}

static uint32_t twemproxy_fnv(const uint8_t *data, size_t length)
{
    uint32_t h = 0x84222325u;
    for (size_t at = 0; at < length; at++)
        h = (h ^ (uint32_t)(int8_t)data[at]) * 0x1B3;
    return h;
}

/* Reads one character and steps past it. As in Go, a byte that starts none is one U+FFFD. */
static uint32_t next_character(const uint8_t *data, size_t length, size_t *at)
{
    static const uint32_t shortest[] = {0, 0x80, 0x800, 0x10000};
    uint32_t lead = data[(*at)++];
    if (lead < 0x80)
        return lead;
    size_t more = lead >= 0xF0 ? 3 : lead >= 0xE0 ? 2 : 1;
    if (lead < 0xC0 || lead > 0xF4 || length - *at < more)
        return 0xFFFD;
    uint32_t character = lead & 0x3Fu >> more;
    for (size_t i = 0; i < more; i++) {
        if ((data[*at + i] & 0xC0) != 0x80)
            return 0xFFFD;
        character = character << 6 | (data[*at + i] & 0x3F);
    }
    if (character < shortest[more] || character > 0x10FFFF || (character & ~0x7FFu) == 0xD800)
        return 0xFFFD;
    *at += more;
    return character;
}

static uint32_t java(const uint8_t *data, size_t length)
{
    uint32_t h = 0;
    for (size_t at = 0; at < length;) {
        uint32_t unit = next_character(data, length, &at);
        if (unit > 0xFFFF) {
            h = 31 * h + 0xD800 + ((unit - 0x10000) >> 10);
            unit = 0xDC00 + (unit & 0x3FF);
        }
        h = 31 * h + unit;
    }
    h ^= h >> 20 ^ h >> 12;
    return h ^ h >> 7 ^ h >> 4;
}

static uint32_t shards(const uint8_t *data, size_t length)
{
    return (uint32_t)murmur64b(data, length);
}

static uint64_t whole_key_position(const struct table *table, const uint8_t *key, size_t length)
{
    static uint64_t (*const wide[])(const uint8_t *, size_t) = {
        [HASH_MURMUR64B] = murmur64b,
        [HASH_MURMUR3] = murmur3,
        [HASH_MURMUR64A] = murmur64a,
    };
    static uint32_t (*const narrow[])(const uint8_t *, size_t) = {
        [HASH_SHARDS] = shards,
        [HASH_SHARDS_LEGACY] = shards_legacy,
        [HASH_CRC32] = crc32,
        [HASH_MD5] = md5_first_word,
        [HASH_TWEMPROXY_FNV] = twemproxy_fnv,
        [HASH_SHA1] = sha1_remainder,
        [HASH_JAVA] = java,
    };
    if (table->hash <= HASH_MURMUR64A)
        return wide[table->hash](key, length);
    return (uint64_t)narrow[table->hash](key, length) << 32;
}

__attribute__((noinline)) static uint64_t tagged_key_position(const struct table *table,
                                                              const uint8_t *key, size_t length)
{
    const uint8_t *opener = length ? memchr(key, table->tag[0], length) : NULL;
    const uint8_t *closer = opener ? memchr(opener + 1, table->tag[1], length - (size_t)(opener + 1 - key)) : NULL;
    if (closer && closer > opener + 1)
        return whole_key_position(table, opener + 1, (size_t)(closer - opener - 1));
    return whole_key_position(table, key, length);
}

uint64_t any_key_position(const struct table *table, const uint8_t *key, size_t length)
{
    return table->tag[0] ? tagged_key_position(table, key, length) : whole_key_position(table, key, length);
}
