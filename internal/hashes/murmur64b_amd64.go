//go:build !purego

package hashes

import "golang.org/x/sys/cpu"

// SumMurmur64B is Murmur64B for the usual lookup, which cannot afford an indirect call. With AVX2 it
// branches on a key's length only once for every 32 bytes.
func SumMurmur64B(s string) uint64 {
	if VectorRecipes.Cover(s) {
		return vectorMurmur64B(s)
	}
	return plainMurmur64B(s)
}

//go:noescape
func vectorMurmur64B(s string) uint64

// A recipe has the vectors that murmur64b_amd64.h needs for one length of a key's last stretch.
type recipe struct {
	wordMask   [8]int32  // negative for the key's words; the low bits are the rotation near a page's end
	start      [4]uint32 // the hash after its first multiplication, if no stretch came before
	steps      [3][4]uint32
	tailShifts [4]uint32
	tailStep   [4]uint32 // with the multiplier itself in lane 2
	firstStep  [4]uint32 // in place of start, if one did
	_          [112]byte
}

// Recipes are by the bytes in the last stretch, from 1 to 32.
type Recipes [33]recipe

// VectorRecipes is nil on a CPU without AVX2.
var VectorRecipes = makeRecipes()

// Cover reports whether the vector code can hash a key.
func (r *Recipes) Cover(key string) bool { return len(key) >= 4 && r != nil }

func makeRecipes() *Recipes {
	if !cpu.X86.HasAVX2 {
		return nil
	}
	recipes := new(Recipes)
	for i := range recipes {
		r, length := &recipes[i], uint32(i)
		// A step with a word of 0 and a multiplier of 1 does nothing.
		steps := [4][4]uint32{{1, 0, 1}, {1, 0, 1}, {1, 0, 1}, {1, 0, 1}}
		for word := range length / 4 {
			steps[word/2][word%2*2] = multiplier32
		}
		r.firstStep, r.steps = steps[0], [3][4]uint32(steps[1:])
		r.start[0] = (murmurSeed ^ length) * multiplier32
		for word := range r.wordMask {
			r.wordMask[word] = int32(word) - int32(length/4)
		}
		r.tailShifts, r.tailStep = [4]uint32{32, 32, 32 - 8*(length%4), 32}, [4]uint32{1, 0, multiplier32}
		if length%4 > 0 {
			r.tailStep[0] = multiplier32
		}
	}
	return recipes
}
