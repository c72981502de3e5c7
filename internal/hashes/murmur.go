package hashes

import (
	"encoding/binary"
	"math"
	"strings"

	"github.com/twmb/murmur3"
)

// Seed is the seed of both MurmurHash2 functions in every layout.
const Seed = 0x1234ABCD

// Murmur64B returns MurmurHash64B, in the variant whose second lane starts at 0.
func Murmur64B(s string) uint64 {
	return murmur64B(view(s), 0, Seed^uint32(len(s)), 0)
}

// Murmur64BSeries is Murmur64B for strings that have one prefix. It absorbs the prefix only when
// the length changes, since the length is part of the seed.
type Murmur64BSeries struct {
	PrefixLength int

	length    int
	high, low uint32
}

// Sum returns the Murmur64B of a string that is longer than the prefix.
func (m *Murmur64BSeries) Sum(s string) uint64 {
	data, shared := view(s), m.PrefixLength&^7
	if len(data) != m.length {
		m.length, m.high, m.low = len(data), Seed^uint32(len(data)), 0
		for at := 0; at < shared; at += 8 {
			m.high = absorb(m.high, binary.LittleEndian.Uint32(data[at:]))
			m.low = absorb(m.low, binary.LittleEndian.Uint32(data[at+4:]))
		}
	}
	return murmur64B(data, shared, m.high, m.low)
}

// Shards returns the low half of Murmur64B, which fits a Lua number.
func Shards(s string) uint32 { return uint32(Murmur64B(s)) }

// ShardsLegacy is Shards of the bytes before the first zero byte, less the last of them.
func ShardsLegacy(s string) uint32 {
	s, _, _ = strings.Cut(s, "\x00")
	if s == "" {
		return uint32(murmur64B(nil, 0, Seed^math.MaxUint32, 0))
	}
	return Shards(s[:len(s)-1])
}

// Murmur3 returns the first half of MurmurHash3 x64-128 with seed 0.
func Murmur3(s string) uint64 { return murmur3.StringSum64(s) }

const multiplier32 = 0x5BD1E995

func absorb(lane, word uint32) uint32 {
	word *= multiplier32
	return lane*multiplier32 ^ (word^word>>24)*multiplier32
}

// murmur64B goes on from lanes that have absorbed the data before at.
func murmur64B(data []byte, at int, high, low uint32) uint64 {
	for ; at+8 <= len(data); at += 8 {
		words := binary.LittleEndian.Uint64(data[at : at+8])
		high = absorb(high, uint32(words))
		low = absorb(low, uint32(words>>32))
	}
	rest := len(data) - at
	if rest >= 4 {
		high = absorb(high, binary.LittleEndian.Uint32(data[at:at+4]))
	}
	if rest &= 3; rest > 0 {
		low = (low ^ uint32(lastBytes(data, rest))) * multiplier32
	}
	high = (high ^ low>>18) * multiplier32
	low = (low ^ high>>22) * multiplier32
	high = (high ^ low>>17) * multiplier32
	low = (low ^ high>>19) * multiplier32
	return uint64(high)<<32 | uint64(low)
}

// Murmur64A returns MurmurHash64A.
func Murmur64A(s string) uint64 {
	const multiplier = 0xC6A4A7935BD1E995
	fold := func(x uint64) uint64 { return x ^ x>>47 }
	data := view(s)
	h := Seed ^ uint64(len(data))*multiplier
	for at := 0; at+8 <= len(data); at += 8 {
		h = (h ^ fold(binary.LittleEndian.Uint64(data[at:])*multiplier)*multiplier) * multiplier
	}
	if rest := len(data) % 8; rest > 0 {
		h = (h ^ lastBytes(data, rest)) * multiplier
	}
	return fold(fold(h) * multiplier)
}

// lastBytes reads the final one to seven bytes as a little-endian number.
func lastBytes(data []byte, count int) (word uint64) {
	if len(data) >= 8 {
		return binary.LittleEndian.Uint64(data[len(data)-8:]) >> ((64 - 8*count) & 63)
	}
	for i := 1; i <= count; i++ {
		word = word<<8 | uint64(data[len(data)-i])
	}
	return word
}
