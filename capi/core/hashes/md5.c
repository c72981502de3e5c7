#include "md5.h"

#include "digest.h"
#include "hashes.h"

static void md5_compress(uint32_t *state, const uint8_t *block)
{
    uint32_t a = state[0], b = state[1], c = state[2], d = state[3];
#pragma GCC unroll 64
    for (int step = 0; step < 64; step++)
        MD5_STEP(a, b, c, d, load32(block + 4 * md5_word(step)), step, "r");
    state[0] += a, state[1] += b, state[2] += c, state[3] += d;
}

uint32_t md5_first_word(const uint8_t *data, size_t length)
{
    uint32_t state[4] = {md5_start[0], md5_start[1], md5_start[2], md5_start[3]};
    digest(md5_compress, state, data, length, (uint64_t)length * 8);
    return state[0];
}

KEY_HASH_32("md5", md5_first_word)
