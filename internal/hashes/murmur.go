package hashes

import (
	"encoding/binary"

	"github.com/twmb/murmur3"
)

// Murmur3 is the first half of MurmurHash3 x64-128 with seed 0.
var Murmur3 = wide("murmur3", murmur3.StringSum64)

// Murmur64A is MurmurHash64A.
var Murmur64A = wide("murmur64a", func(s string) uint64 {
	const multiplier = 0xC6A4A7935BD1E995
	fold := func(x uint64) uint64 { return x ^ x>>47 }
	data := view(s)
	h := murmurSeed ^ uint64(len(data))*multiplier
	for at := 0; at+8 <= len(data); at += 8 {
		h = (h ^ fold(binary.LittleEndian.Uint64(data[at:])*multiplier)*multiplier) * multiplier
	}
	if rest := len(data) % 8; rest > 0 {
		h = (h ^ lastBytes(data, rest)) * multiplier
	}
	return fold(fold(h) * multiplier)
})
