//go:build !purego

package hashes

import "golang.org/x/sys/cpu"

// SumMurmur64B is Murmur64B for the usual lookup, which cannot afford an indirect call. With AVX2 it
// has no branch on the length of a short key.
func SumMurmur64B(s string) uint64 {
	if uint(len(s)-4) < uint(len(Recipes)) {
		return vectorMurmur64B(s)
	}
	return plainMurmur64B(s)
}

//go:noescape
func vectorMurmur64B(s string) uint64

// Recipe has the vectors that murmur64b_amd64.h needs for one length of key.
type Recipe struct {
	wordMask   [8]int32 // negative for the key's words; the low bits are NEAR_PAGE_END's rotation
	start      [4]uint32
	steps      [3][4]uint32
	tailShifts [4]uint32
	tailStep   [4]uint32 // with the multiplier itself in lane 2
}

// Recipes are for the lengths from 4 to 32. A CPU without AVX2 has none.
var Recipes = makeRecipes()

func makeRecipes() []Recipe {
	if !cpu.X86.HasAVX2 {
		return nil
	}
	recipes := make([]Recipe, 29)
	for i := range recipes {
		r, length := &recipes[i], uint32(4+i)
		r.start[0] = (murmurSeed ^ length) * multiplier32
		r.steps = [3][4]uint32{{1, 0, 1}, {1, 0, 1}, {1, 0, 1}}
		for word := range r.wordMask {
			r.wordMask[word] = int32(word) - int32(length/4)
		}
		for word := uint32(2); word < length/4; word++ {
			r.steps[word/2-1][word%2*2] = multiplier32
		}
		r.tailShifts, r.tailStep = [4]uint32{32, 32, 32 - 8*(length%4), 32}, [4]uint32{1, 0, multiplier32}
		if length%4 > 0 {
			r.tailStep[0] = multiplier32
		}
	}
	return recipes
}
