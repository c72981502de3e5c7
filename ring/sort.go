package ring

import (
	"cmp"
	"math/bits"
	"slices"
)

// A point is split as the table stores it, in 12 bytes.
type point struct{ high, low, node uint32 }

func (p point) position() uint64 { return uint64(p.high)<<32 | uint64(p.low) }

const (
	pileBits = 11 // a pile averages at most 2^11 points, so it is sorted inside the CPU's cache
	binBits  = 12
	binLimit = 16 // insertion sort is for bins up to this size
)

// sortPoints writes positions, which come node by node, into points in ascending order. It deals
// them into piles by their top bits, then sorts each pile.
func sortPoints(points []point, positions []uint64, nodes []uint32, members []member) {
	topBits := uint(bits.Len(uint(len(points)) >> pileBits))
	ends := make([]uint32, 1<<topBits)
	for _, position := range positions {
		ends[position>>(64-topBits)]++
	}
	countsToStarts(ends)
	for _, node := range nodes {
		count := members[node].made
		for _, position := range positions[:count] {
			end := &ends[position>>(64-topBits)]
			points[*end] = point{uint32(position >> 32), uint32(position), node}
			*end++
		}
		positions = positions[count:]
	}
	spare := make([]point, min(len(points), 2<<pileBits))
	start := uint32(0)
	for _, end := range ends {
		if pile := points[start:end]; !sortEvenPile(pile, spare, topBits) {
			slices.SortFunc(pile, func(a, b point) int { return cmp.Compare(a.position(), b.position()) })
		}
		start = end
	}
}

// sortEvenPile deals a pile into bins by its next bits and finishes by insertion. It declines a
// pile whose points cluster, where that would take quadratic time.
func sortEvenPile(pile, spare []point, usedBits uint) bool {
	if len(pile) > len(spare) {
		return false
	}
	var starts [1 << binBits]uint32
	bin := func(p point) uint32 { return p.high << (usedBits & 31) >> (32 - binBits) }
	for _, p := range pile {
		starts[bin(p)]++
	}
	if countsToStarts(starts[:]) > binLimit {
		return false
	}
	for _, p := range pile {
		spare[starts[bin(p)]] = p
		starts[bin(p)]++
	}
	for i, p := range spare[:len(pile)] {
		for ; i > 0 && pile[i-1].position() > p.position(); i-- {
			pile[i] = pile[i-1]
		}
		pile[i] = p
	}
	return true
}

func countsToStarts(counts []uint32) (largest uint32) {
	var start uint32
	for i, count := range counts {
		counts[i], start, largest = start, start+count, max(largest, count)
	}
	return largest
}
