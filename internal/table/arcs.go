package table

import (
	"iter"
	"math"
	"math/bits"
)

// Arc is a run of key hashes with one live owner, scaled to a circle of 2^64.
type Arc struct {
	First, Last uint64
	Node        int
}

// Arcs yields the whole circle in order, in the longest arcs that it can. Some node must be live.
func (t *Table) Arcs(down []bool) iter.Seq[Arc] {
	return func(yield func(Arc) bool) {
		arc := Arc{Node: -1}
		for last, node := range t.inBuckets(t.reaches(down)) {
			switch {
			case arc.Node < 0:
			case last <= arc.Last:
				continue
			case int(node) != arc.Node:
				if !yield(arc) {
					return
				}
				arc.First = arc.Last + 1
			}
			arc.Last, arc.Node = last, int(node)
		}
		yield(arc)
	}
}

// reaches are the last position that each live point serves, with its node, up to the very top.
// One that gets no further than the one before serves nothing.
type reaches = iter.Seq2[uint64, uint32]

func (t *Table) reaches(down []bool) reaches {
	switch {
	case t.shape.Nearest:
		return t.nearestReaches(down)
	case t.shape.Downward:
		return t.downwardReaches(down)
	}
	return func(yield func(uint64, uint32) bool) {
		var grain uint64 // the positions after a point's own that still belong to it
		if t.lineCount == 0 {
			grain = 1<<t.slotShift - 1
		} else if t.hashBits < 64 {
			grain = lowHalf
		}
		for position, owner := range t.ascending() {
			if isLive(owner, down) && !yield(position|grain, owner) {
				return
			}
		}
		// Keys between the last live point and the last of all walk on round the wrap.
		if yield(t.position(t.points-1)|grain, uint32(t.walkToOwner(t.position(t.points-1), down))) {
			yield(math.MaxUint64, uint32(t.walkToOwner(math.MaxUint64, down)))
		}
	}
}

func (t *Table) downwardReaches(down []bool) reaches {
	return func(yield func(uint64, uint32) bool) {
		below := uint32(t.walkToOwner(0, down)) // the largest live point serves the lowest keys
		for position, owner := range t.ascending() {
			if !isLive(owner, down) {
				continue
			}
			if position > 0 && !yield(position-1, below) {
				return
			}
			below = owner
		}
		yield(math.MaxUint64, below)
	}
}

// nearestReaches cuts each gap between live points in the middle. It goes round from the last live
// point of the lap before to the first of the next, and keeps what falls in this one.
func (t *Table) nearestReaches(down []bool) reaches {
	return func(yield func(uint64, uint32) bool) {
		reach := func(hash int64, node uint32) bool {
			return hash < 0 || yield(uint64(min(hash, lowHalf))<<32|lowHalf, node)
		}
		point := t.points - 1
		for !isLive(t.owner(point), down) {
			point--
		}
		belowHash, below := int64(t.entries[point]>>32)-1<<32, t.owner(point)
		for lap := int64(0); ; lap++ {
			for position, owner := range t.ascending() {
				if !isLive(owner, down) {
					continue
				}
				hash := int64(position>>32) + lap<<32
				if !reach(belowHash+(hash-belowHash)/2, below) || !reach(hash, owner) || lap > 0 {
					return
				}
				belowHash, below = hash, owner
			}
		}
	}
}

// inBuckets gives each bucket an equal part of the circle, since each gets an equal part of the keys.
func (t *Table) inBuckets(all reaches) reaches {
	if t.shape.Buckets == 0 {
		return all
	}
	return func(yield func(uint64, uint32) bool) {
		shift := 64 - bits.TrailingZeros32(t.shape.Buckets)
		for last, node := range all {
			bucket := min(uint32(last>>32)/t.shape.Stride, t.shape.Buckets-1)
			if !yield(uint64(bucket+1)<<shift-1, node) {
				return
			}
		}
	}
}
