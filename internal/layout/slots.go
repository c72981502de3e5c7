package ring

import "slices"

// slotsLayout has no points: nodes draw lots for a fixed number of slots.
var slotsLayout = layout{
	name:      "slots",
	summary:   "a fixed table of slots: the best balance and the fastest lookup, at any weights",
	options:   []string{"hash", "slots"},
	hash:      hashMurmur64B,
	collision: lowerName,
}

// fillSlots draws in rounds until every slot is claimed. The lowest rank wins a slot.
func (t *Table) fillSlots() error {
	ranks, err := borrow[uint64](t.memory, int(t.points))
	if err != nil {
		return err
	}
	defer giveBack(t.memory, ranks)
	// Most draws hit a slot won in an earlier round. These bits say so from the CPU's nearest cache.
	settled, err := borrow[uint64](t.memory, int(t.points/64))
	if err != nil {
		return err
	}
	defer giveBack(t.memory, settled)

	drawers := t.drawers()
	shift := t.slotShift & 63
	for round, free := uint64(1), t.points; free > 0; round++ {
		for i := range drawers {
			drawer := &drawers[i]
			for range drawer.weight {
				draw := drawer.next()
				slot := draw >> shift
				if settled[slot/64]&(1<<(slot%64)) != 0 {
					continue
				}
				rank, best := round<<32|uint64(uint32(draw)), ranks[slot]
				switch {
				case best == 0:
					free--
				case best>>32 < round:
					settled[slot/64] |= 1 << (slot % 64)
					continue
				case best <= rank:
					continue
				}
				ranks[slot] = rank
				t.setSlot(uint32(slot), drawer.node)
			}
		}
	}
	for slot := range t.points {
		t.members[t.slotOwner(slot)].owned++
	}
	return nil
}

// A drawer is one node's series of draws, which is SplitMix64.
type drawer struct {
	state        uint64
	node, weight uint32
}

func (d *drawer) next() uint64 {
	d.state += 0x9E3779B97F4A7C15
	z := (d.state ^ d.state>>30) * 0xBF58476D1CE4E5B9
	z = (z ^ z>>27) * 0x94D049BB133111EB
	return z ^ z>>31
}

// drawers are in name order, so that the first of two equal ranks is the winner.
func (t *Table) drawers() []drawer {
	drawers := make([]drawer, 0, len(t.nodes))
	for i, node := range t.nodes {
		if node.Weight > 0 {
			drawers = append(drawers, drawer{t.hash.position(node.Name), uint32(i), uint32(node.Weight)})
		}
	}
	slices.SortFunc(drawers, func(a, b drawer) int { return lowerName.compare(t.nodes, a.node, b.node) })
	return drawers
}
