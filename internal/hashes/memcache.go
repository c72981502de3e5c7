package hashes

import "hash/crc32"

// These hash a key as PHP's memcache extension sends it: cut to 250 bytes, with an underscore for
// each space or lower byte.
var (
	MemcacheCRC32 = narrow("memcache-crc32", func(s string) uint32 {
		return asSent(s, 0, func(h uint32, part string) uint32 { return crc32.Update(h, crc32.IEEETable, view(part)) })
	})
	MemcacheFNV = narrow("memcache-fnv", func(s string) uint32 {
		return asSent(s, fnv32Basis, func(h uint32, part string) uint32 { return fnv1a(h, fnv32Prime, part) })
	})
)

// asSent feeds the key in parts, since a copy would be an allocation.
func asSent(key string, h uint32, update func(uint32, string) uint32) uint32 {
	const longest = 250
	key = key[:min(len(key), longest)]
	start := 0
	for i := range len(key) {
		if key[i] <= ' ' {
			h, start = update(update(h, key[start:i]), "_"), i+1
		}
	}
	return update(h, key[start:])
}
