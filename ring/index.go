package ring

import (
	"encoding/binary"
	"slices"
)

// buildIndex fills the index and, on the way, settles collisions.
func (t *Table) buildIndex() {
	entries, index, buckets := t.entries, t.index, uint64(t.buckets)
	var settled uint32
	for i, entry := range entries[:t.points] {
		index[entry>>32*buckets>>32+1] = uint32(i + 1)
		if entry^entries[i+1] <= lowHalf && uint32(i) >= settled {
			settled = t.settle(uint32(i))
		}
	}
	var first uint32
	for i, afterPrevious := range index {
		first = max(first, afterPrevious)
		index[i] = first
	}
	if t.layout.noWrap && t.points > 0 {
		t.beyond = t.search(t.position(t.points - 1))
	}
}

// settle puts the winner first among the points that share one position, shadows the others, and
// returns the point after them.
func (t *Table) settle(first uint32) uint32 {
	end := first + 1
	for end < t.points && t.position(end) == t.position(first) {
		end++
	}
	rivals := t.entries[first:end]
	slices.SortFunc(rivals, func(a, b uint64) int { return t.layout.collision.compare(t.nodes, uint32(a), uint32(b)) })
	for i := 1; i < len(rivals); i++ {
		t.members[uint32(rivals[i])].owned--
		rivals[i] |= shadowed
	}
	return end
}

// buildShortcuts writes eight bytes at a time. What overshoots a run is overwritten by the next.
func (t *Table) buildShortcuts() {
	slots, shift := t.slots, t.slotShift&63
	fill := func(from, until uint64, node uint32) {
		for word := uint64(byte(node)) * 0x0101010101010101; from < until; from += 8 {
			binary.LittleEndian.PutUint64(slots[from:], word)
		}
	}
	var next uint64
	for _, entry := range t.entries[:t.points] {
		slot := entry >> shift
		fill(next, slot, uint32(entry))
		slots[slot], next = byte(t.nodeCount), slot+1
	}
	fill(next, 1<<(64-shift), t.owner(t.beyond))
}
