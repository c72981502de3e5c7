#include "hashes.h"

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

KEY_HASH_32("java", java)
