package layout

import (
	"math/bits"
	"slices"

	"github.com/chash/chash/internal/hashes"
)

// slots has no points: nodes draw lots for a fixed number of slots, in rounds of a draw for each
// unit of weight. A draw's rank is its round and then its low half, and the lowest rank wins.
var slots = Layout{
	Name:      "slots",
	Summary:   "a fixed table of slots: the best balance and the fastest lookup, at any weights",
	choices:   named(hashes.Murmur64B, hashes.Murmur3),
	defaults:  Options{Slots: 1 << 18},
	collision: lowerName,
	survey:    func(p *Plan) error { return p.limitWeight(MaxSlotsWeight) },
}

// Slots returns the number of slots to fill, or 0 for a table of points.
func (p *Plan) Slots() uint32 { return uint32(min(p.totalWeight, 1) * int64(p.Options.Slots)) }

// A drawer is one node's series of draws, which is SplitMix64.
type drawer struct {
	seed         uint64
	node, weight uint32
}

const golden = 0x9E3779B97F4A7C15

// scramble leaves out SplitMix64's last step, which changes no bit that names a slot.
func scramble(state uint64) uint64 {
	z := (state ^ state>>30) * 0xBF58476D1CE4E5B9
	return (z ^ z>>27) * 0x94D049BB133111EB
}

func (p *Plan) drawer(node int) drawer {
	return drawer{p.Hash.Position(p.Nodes[node].Name), uint32(node), uint32(p.Nodes[node].Weight)}
}

func (p *Plan) slotShift() uint { return uint(64 - bits.TrailingZeros32(p.Slots())) }

// Challenge opens each slot that a node draws in so many rounds, and so might win.
func (p *Plan) Challenge(node int, rounds uint32, open []uint64) {
	d, shift := p.drawer(node), p.slotShift()
	for draw := range uint64(rounds) * uint64(d.weight) {
		slot := scramble(d.seed+(draw+1)*golden) >> shift
		open[slot/64] |= 1 << (slot % 64)
	}
}

// Draw settles the open slots among all the nodes. It leaves each one's winning rank in ranks, which
// must be zeros, with its round counted from 1 in the top half. It calls award for each better claim.
func (p *Plan) Draw(open, ranks []uint64, award func(slot, node uint32)) {
	var drawers []drawer
	for i, node := range p.Nodes {
		if node.Weight > 0 {
			drawers = append(drawers, p.drawer(i))
		}
	}
	// In name order, the first of two equal ranks is the winner.
	slices.SortFunc(drawers, func(a, b drawer) int { return p.Precedence(int(a.node), int(b.node)) })

	// A node makes several rounds' draws at a time, so that nearly all the work is one short loop.
	rounds, shift := uint64(max(int64(p.Slots())/4/p.totalWeight, 1)), p.slotShift()
	for first, left := uint64(0), true; left; first += rounds {
		for _, d := range drawers {
			weight := uint64(d.weight)
			for draw, end := first*weight, (first+rounds)*weight; ; draw++ {
				if draw = d.nextOpen(draw, end, open, shift); draw == end {
					break
				}
				z := scramble(d.seed + (draw+1)*golden)
				slot, rank := z>>shift, (draw/weight+1)<<32|uint64(uint32(z^z>>31))
				if rank-1 < ranks[slot]-1 {
					ranks[slot] = rank
					award(uint32(slot), d.node)
				}
			}
		}
		left = closeClaimed(open, ranks)
	}
}

// nextOpen returns the first of some draws that hits an open slot, or else end.
func (d drawer) nextOpen(draw, end uint64, open []uint64, shift uint) uint64 {
	for state := d.seed + draw*golden; draw < end; draw++ {
		state += golden
		if slot := scramble(state) >> (shift & 63); open[slot/64]&(1<<(slot%64)) != 0 {
			break
		}
	}
	return draw
}

// closeClaimed reports whether any slot stays open.
func closeClaimed(open, ranks []uint64) bool {
	var left uint64
	for i, word := range open {
		for rest := word; rest != 0; rest &= rest - 1 {
			bit := bits.TrailingZeros64(rest)
			word &^= min(ranks[i*64+bit], 1) << bit
		}
		open[i] = word
		left |= word
	}
	return left != 0
}
