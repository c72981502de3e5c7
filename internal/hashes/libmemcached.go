package hashes

import "encoding/binary"

// OneAtATime is Jenkins's hash, on signed bytes.
var OneAtATime = narrow("one_at_a_time", func(s string) uint32 {
	var h uint32
	for i := range len(s) {
		h = (h + signed(s[i])) * 1025
		h ^= h >> 6
	}
	h *= 9
	return (h ^ h>>11) * 32769
})

// Murmur2 is the 32-bit MurmurHash2, with libmemcached's seed.
var Murmur2 = narrow("murmur", func(s string) uint32 {
	data := view(s)
	h := 0xDEADBEEF*uint32(len(data)) ^ uint32(len(data))
	for at := 0; at+4 <= len(data); at += 4 {
		h = absorb(h, binary.LittleEndian.Uint32(data[at:]))
	}
	if rest := len(data) % 4; rest > 0 {
		h = (h ^ uint32(lastBytes(data, rest))) * multiplier32
	}
	h = (h ^ h>>13) * multiplier32
	return h ^ h>>15
})

// CRC15 is the 15 bits of CRC32 that libmemcached keeps.
var CRC15 = &Func{Name: "crc", Bits: 15, narrow: func(s string) uint32 { return sumCRC32(s) >> 16 & 0x7FFF }}
