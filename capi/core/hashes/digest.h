/* The padding that MD5 and the SHA digests share. They are here because libc has none of them. */
#ifndef DIGEST_H
#define DIGEST_H

#include "bytes.h"

enum { BLOCK = 64 };

/* Feeds the data and its padding, which ends in its length in bits, through compress. */
static inline void digest(void (*compress)(uint32_t *, const uint8_t *), uint32_t *state,
                          const uint8_t *data, size_t length, uint64_t encoded_bits)
{
    size_t rest = length % BLOCK;
    for (size_t at = 0; at < length - rest; at += BLOCK)
        compress(state, data + at);
    uint8_t last[BLOCK] = {0};
    if (rest)
        memcpy(last, data + length - rest, rest);
    last[rest] = 0x80;
    if (rest >= BLOCK - sizeof encoded_bits) {
        compress(state, last);
        memset(last, 0, BLOCK);
    }
    memcpy(last + BLOCK - sizeof encoded_bits, &encoded_bits, sizeof encoded_bits);
    compress(state, last);
}

#endif
