/* SHA-1 (RFC 3174). */
#include "digest.h"
#include "hashes.h"

static void sha1_compress(uint32_t *state, const uint8_t *block)
{
    static const uint32_t roots[4] = {0x5A827999, 0x6ED9EBA1, 0x8F1BBCDC, 0xCA62C1D6};
    uint32_t words[80], a = state[0], b = state[1], c = state[2], d = state[3], e = state[4];
#pragma GCC unroll 80
    for (int step = 0; step < 80; step++) {
        int round = step / 20;
        words[step] = step < 16 ? __builtin_bswap32(load32(block + 4 * step))
                                : rotate32(words[step - 3] ^ words[step - 8] ^ words[step - 14] ^ words[step - 16], 1);
        uint32_t blend = round == 0 ? d ^ (b & (c ^ d)) : round == 2 ? (b & c) | (d & (b | c)) : b ^ c ^ d;
        uint32_t mixed = rotate32(a, 5) + blend + e + roots[round] + words[step];
        e = d, d = c, c = rotate32(b, 30), b = a, a = mixed;
    }
    state[0] += a, state[1] += b, state[2] += c, state[3] += d, state[4] += e;
}

static uint32_t sha1_remainder(const uint8_t *data, size_t length)
{
    uint32_t state[5] = {0x67452301, 0xEFCDAB89, 0x98BADCFE, 0x10325476, 0xC3D2E1F0};
    digest(sha1_compress, state, data, length, __builtin_bswap64((uint64_t)length * 8));
    return (uint32_t)(((uint64_t)state[0] + state[1] + state[2] + state[3] + state[4]) % UINT32_MAX);
}

KEY_HASH_32("sha1-remainder", sha1_remainder)
