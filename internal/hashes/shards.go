package hashes

import (
	"math"
	"strings"
)

// Shards is the low half of Murmur64B, which fits a Lua number.
var Shards = narrow("shards", func(s string) uint32 { return uint32(SumMurmur64B(s)) })

// ShardsLegacy is Shards of the bytes before the first zero byte, less the last of them.
var ShardsLegacy = narrow("shards-legacy", func(s string) uint32 {
	s, _, _ = strings.Cut(s, "\x00")
	if s == "" {
		return uint32(joinLanes(murmurSeed^math.MaxUint32, 0))
	}
	return uint32(SumMurmur64B(s[:len(s)-1]))
})
