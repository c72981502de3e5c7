/* SHA-256 (FIPS 180-4). */
#include "digest.h"
#include "hashes.h"

static uint32_t right(uint32_t word, unsigned bits)
{
    return rotate32(word, 32 - bits);
}

static void sha256_compress(uint32_t *state, const uint8_t *block)
{
    static const uint32_t cube_roots[64] = {
        0x428A2F98, 0x71374491, 0xB5C0FBCF, 0xE9B5DBA5, 0x3956C25B, 0x59F111F1, 0x923F82A4, 0xAB1C5ED5,
        0xD807AA98, 0x12835B01, 0x243185BE, 0x550C7DC3, 0x72BE5D74, 0x80DEB1FE, 0x9BDC06A7, 0xC19BF174,
        0xE49B69C1, 0xEFBE4786, 0x0FC19DC6, 0x240CA1CC, 0x2DE92C6F, 0x4A7484AA, 0x5CB0A9DC, 0x76F988DA,
        0x983E5152, 0xA831C66D, 0xB00327C8, 0xBF597FC7, 0xC6E00BF3, 0xD5A79147, 0x06CA6351, 0x14292967,
        0x27B70A85, 0x2E1B2138, 0x4D2C6DFC, 0x53380D13, 0x650A7354, 0x766A0ABB, 0x81C2C92E, 0x92722C85,
        0xA2BFE8A1, 0xA81A664B, 0xC24B8B70, 0xC76C51A3, 0xD192E819, 0xD6990624, 0xF40E3585, 0x106AA070,
        0x19A4C116, 0x1E376C08, 0x2748774C, 0x34B0BCB5, 0x391C0CB3, 0x4ED8AA4A, 0x5B9CCA4F, 0x682E6FF3,
        0x748F82EE, 0x78A5636F, 0x84C87814, 0x8CC70208, 0x90BEFFFA, 0xA4506CEB, 0xBEF9A3F7, 0xC67178F2,
    };
    uint32_t words[64], a = state[0], b = state[1], c = state[2], d = state[3];
    uint32_t e = state[4], f = state[5], g = state[6], h = state[7];
#pragma GCC unroll 64
    for (int step = 0; step < 64; step++) {
        if (step < 16) {
            words[step] = __builtin_bswap32(load32(block + 4 * step));
        } else {
            uint32_t far = words[step - 15], near = words[step - 2];
            words[step] = words[step - 16] + words[step - 7] + (right(far, 7) ^ right(far, 18) ^ far >> 3) +
                          (right(near, 17) ^ right(near, 19) ^ near >> 10);
        }
        uint32_t sum = h + cube_roots[step] + words[step] + (g ^ (e & (f ^ g))) + (right(e, 6) ^ right(e, 11) ^ right(e, 25));
        uint32_t mixed = sum + ((a & b) | (c & (a | b))) + (right(a, 2) ^ right(a, 13) ^ right(a, 22));
        h = g, g = f, f = e, e = d + sum, d = c, c = b, b = a, a = mixed;
    }
    state[0] += a, state[1] += b, state[2] += c, state[3] += d, state[4] += e, state[5] += f, state[6] += g, state[7] += h;
}

/* The digest's last four bytes, read little-endian. */
static uint32_t sha256_tail(const uint8_t *data, size_t length)
{
    uint32_t state[8] = {
        0x6A09E667, 0xBB67AE85, 0x3C6EF372, 0xA54FF53A, 0x510E527F, 0x9B05688C, 0x1F83D9AB, 0x5BE0CD19,
    };
    digest(sha256_compress, state, data, length, __builtin_bswap64((uint64_t)length * 8));
    return __builtin_bswap32(state[7]);
}

KEY_HASH_32("sha256-tail", sha256_tail)
