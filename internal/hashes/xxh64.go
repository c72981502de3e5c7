package hashes

import "github.com/cespare/xxhash/v2"

// XXH64 has the seed 0.
var XXH64 = wide("xxh64", xxhash.Sum64String)
