/* Little-endian reads at any alignment, and rotations. */
#ifndef BYTES_H
#define BYTES_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "libchash.so needs a little-endian machine"
#endif

static inline uint32_t load32(const uint8_t *data)
{
    uint32_t word;
    memcpy(&word, data, sizeof word);
    return word;
}

static inline uint64_t load64(const uint8_t *data)
{
    uint64_t word;
    memcpy(&word, data, sizeof word);
    return word;
}

/* Reads the final one to eight of length bytes. */
static inline uint64_t last_bytes(const uint8_t *data, size_t length, size_t count)
{
    if (__builtin_expect(length >= 8, 1))
        return load64(data + length - 8) >> (64 - 8 * count);
    uint64_t word = 0;
    for (size_t i = 1; i <= count; i++)
        word = word << 8 | data[length - i];
    return word;
}

static inline uint32_t rotate32(uint32_t word, unsigned bits)
{
    return word << bits | word >> (-bits & 31);
}

static inline uint64_t rotate64(uint64_t word, unsigned bits)
{
    return word << bits | word >> (-bits & 63);
}

#endif
