package main

import (
	"math/rand/v2"
	"strconv"
)

// randomKeys yields the same sample at each call. Keys that count up would do badly under a weak hash.
func randomKeys(yield func(string) bool) {
	random := rand.New(rand.NewPCG(1, 1))
	for range sampleSize {
		if !yield(strconv.FormatUint(random.Uint64(), 36)) {
			return
		}
	}
}
