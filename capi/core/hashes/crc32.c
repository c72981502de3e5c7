#include "crc32.h"

#include "hashes.h"

/* crc_slices[k][b] is the effect of byte b followed by k zero bytes. */
static uint32_t crc_slices[8][256];

__attribute__((constructor)) static void make_crc_slices(void)
{
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t crc = byte;
        for (int bit = 0; bit < 64; bit++) {
            crc = crc >> 1 ^ (crc & 1) * CRC_POLYNOMIAL;
            crc_slices[bit / 8][byte] = crc;
        }
    }
}

static inline uint32_t crc_word(uint32_t word, int bytes_after)
{
    uint32_t(*slice)[256] = crc_slices + bytes_after;
    return slice[3][word & 255] ^ slice[2][word >> 8 & 255] ^ slice[1][word >> 16 & 255] ^ slice[0][word >> 24];
}

uint32_t plain_crc32(const uint8_t *data, size_t length)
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

KEY_HASH_32("crc32", plain_crc32)
