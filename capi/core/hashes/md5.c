/* MD5 (RFC 1321) and SHA-1 (RFC 3174) as key hashes. They are here because libc has neither. */
#include "hashes.h"

enum { BLOCK = 64 };

static inline uint32_t rotate32(uint32_t word, int bits)
{
    return word << bits | word >> (32 - bits);
}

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

static void md5_compress(uint32_t *state, const uint8_t *block)
{
    static const uint32_t sines[64] = {
        0xD76AA478, 0xE8C7B756, 0x242070DB, 0xC1BDCEEE, 0xF57C0FAF, 0x4787C62A, 0xA8304613, 0xFD469501,
        0x698098D8, 0x8B44F7AF, 0xFFFF5BB1, 0x895CD7BE, 0x6B901122, 0xFD987193, 0xA679438E, 0x49B40821,
        0xF61E2562, 0xC040B340, 0x265E5A51, 0xE9B6C7AA, 0xD62F105D, 0x02441453, 0xD8A1E681, 0xE7D3FBC8,
        0x21E1CDE6, 0xC33707D6, 0xF4D50D87, 0x455A14ED, 0xA9E3E905, 0xFCEFA3F8, 0x676F02D9, 0x8D2A4C8A,
        0xFFFA3942, 0x8771F681, 0x6D9D6122, 0xFDE5380C, 0xA4BEEA44, 0x4BDECFA9, 0xF6BB4B60, 0xBEBFBC70,
        0x289B7EC6, 0xEAA127FA, 0xD4EF3085, 0x04881D05, 0xD9D4D039, 0xE6DB99E5, 0x1FA27CF8, 0xC4AC5665,
        0xF4292244, 0x432AFF97, 0xAB9423A7, 0xFC93A039, 0x655B59C3, 0x8F0CCC92, 0xFFEFF47D, 0x85845DD1,
        0x6FA87E4F, 0xFE2CE6E0, 0xA3014314, 0x4E0811A1, 0xF7537E82, 0xBD3AF235, 0x2AD7D2BB, 0xEB86D391,
    };
    static const int turns[4][4] = {{7, 12, 17, 22}, {5, 9, 14, 20}, {4, 11, 16, 23}, {6, 10, 15, 21}};
    static const int first_word[4] = {0, 1, 5, 0}, word_step[4] = {1, 5, 3, 7};
    uint32_t a = state[0], b = state[1], c = state[2], d = state[3];
#pragma GCC unroll 64
    for (int step = 0; step < 64; step++) {
        int round = step / 16;
        a += sines[step] + load32(block + 4 * ((first_word[round] + word_step[round] * step) % 16));
        uint32_t without_b = round == 1 ? c & ~d : 0;
        a += without_b;
        /* Each step waits for b. This keeps the compiler from moving the sums above behind it. */
        __asm__("" : "+r"(a));
        a += round == 0 ? d ^ (b & (c ^ d)) : round == 1 ? b & d : round == 2 ? b ^ (c ^ d) : c ^ (b | ~d);
        uint32_t mixed = b + rotate32(a, turns[round][step % 4]);
        a = d, d = c, c = b, b = mixed;
    }
    state[0] += a, state[1] += b, state[2] += c, state[3] += d;
}

uint32_t md5_first_word(const uint8_t *data, size_t length)
{
    uint32_t state[4] = {0x67452301, 0xEFCDAB89, 0x98BADCFE, 0x10325476};
    digest(md5_compress, state, data, length, (uint64_t)length * 8);
    return state[0];
}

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

uint32_t sha1_remainder(const uint8_t *data, size_t length)
{
    uint32_t state[5] = {0x67452301, 0xEFCDAB89, 0x98BADCFE, 0x10325476, 0xC3D2E1F0};
    digest(sha1_compress, state, data, length, __builtin_bswap64((uint64_t)length * 8));
    return (uint32_t)(((uint64_t)state[0] + state[1] + state[2] + state[3] + state[4]) % UINT32_MAX);
}
