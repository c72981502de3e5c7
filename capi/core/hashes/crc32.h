/* The IEEE 802.3 checksum. */
#ifndef CRC32_H
#define CRC32_H

#include "bytes.h"

/* Bit 31 stands for x^0, and x^32 is left out. */
#define CRC_POLYNOMIAL 0xEDB88320u

uint32_t plain_crc32(const uint8_t *data, size_t length);

#endif
