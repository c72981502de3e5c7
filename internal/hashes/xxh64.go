package hashes

import "github.com/cespare/xxhash/v2"

// XXH64 has the seed 0.
var XXH64 = wide("xxh64", xxhash.Sum64String)

// XXH64BySeed writes the hash of text under each seed from 0.
func XXH64BySeed(text string, sums []uint64) {
	var digest xxhash.Digest
	for seed := range sums {
		digest.ResetWithSeed(uint64(seed))
		_, _ = digest.WriteString(text) // it never fails
		sums[seed] = digest.Sum64()
	}
}
