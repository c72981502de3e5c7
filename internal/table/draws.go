package table

import (
	"cmp"
	"math/bits"
	"slices"
)

// In a Scored table each point is a draw, and its score for a key is xorshift64* of the two, xored.
// The shifts are linear, so the table holds its draws shifted already, and a key is shifted once.
// That leaves an xor and a multiplication for each draw.
//
// Scoring is one to one, so only equal draws tie, and they tie for every key. The winner lies first.
const (
	scoreFactor   = 2685821657736338717
	inverseFactor = 0x59071D96D81ECD35 // their product is 1, in 64 bits
)

func shifted(x uint64) uint64 {
	x ^= x >> 12
	x ^= x << 25
	return x ^ x>>27
}

func score(draw, shiftedKey uint64) uint64 { return (draw ^ shiftedKey) * scoreFactor }

// Scored reports whether the table has draws in place of a circle.
func (t *Table) Scored() bool { return t.shape.Scored }

// fillDraws keeps nothing of the old table, since there are few draws.
func (b *builder) fillDraws() error {
	type made struct {
		draw         uint64
		node, serial uint32
	}
	all, err := borrow[made](b.memory, len(b.draws))
	if err != nil {
		return err
	}
	defer giveBack(b.memory, all)
	serial := uint32(0)
	for node, m := range b.members {
		own := b.draws[serial:][:m.made]
		b.plan.Points(node, own)
		for _, draw := range own {
			all[serial] = made{shifted(draw), uint32(node), serial}
			serial++
		}
	}
	slices.SortFunc(all, func(x, y made) int {
		if x.draw != y.draw {
			return cmp.Compare(x.draw, y.draw)
		}
		return cmp.Or(b.plan.Precedence(int(x.node), int(y.node)), cmp.Compare(x.serial, y.serial))
	})
	for point, m := range all {
		b.draws[point], b.drawsByNode[m.serial] = m.draw, uint32(point)
		b.setSlot(uint32(point), m.node)
	}
	return nil
}

// ownerByScore is Owner in a Scored table.
func (t *Table) ownerByScore(position uint64, down []bool) int {
	key := shifted(position)
	if node := t.slotOwner(t.highestDraw(key, 0)); !down[node] {
		return int(node)
	}
	return t.highestLive(key, down)
}

// highestDraw returns the first point with the highest score below a ceiling, where 0 stands for
// 2^64. The table must have one.
func (t *Table) highestDraw(key, ceiling uint64) uint32 {
	// To work back from the score costs less than to carry an index through the loop.
	return firstAtOrAbove(t.draws, highestScore(t.draws, key, ceiling)*inverseFactor^key)
}

// highestScore subtracts the ceiling, which wraps the scores below it round to the top. It keeps
// four maxima, so that no comparison waits for the one before.
func highestScore(draws []uint64, key, ceiling uint64) uint64 {
	var a, b, c, d uint64
	for ; len(draws) > 4; draws = draws[4:] {
		a, b = max(a, score(draws[0], key)-ceiling), max(b, score(draws[1], key)-ceiling)
		c, d = max(c, score(draws[2], key)-ceiling), max(d, score(draws[3], key)-ceiling)
	}
	for _, draw := range draws {
		a = max(a, score(draw, key)-ceiling)
	}
	return max(a, b, c, d) + ceiling
}

// firstAtOrAbove halves the draws with no branch on one of them, which would mispredict.
func firstAtOrAbove(draws []uint64, draw uint64) uint32 {
	low := uint64(0)
	for count := uint64(len(draws)); count > 0; count /= 2 {
		_, below := bits.Sub64(draws[low+(count-1)/2], draw, 0)
		low += -below & ((count + 1) / 2)
	}
	return uint32(low)
}
