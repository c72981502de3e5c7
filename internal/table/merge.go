package table

import "math"

// merge interleaves the old table's surviving entries with the fresh ones, which lie at the end of
// the table and are never overtaken. It leaves collisions to fillLines.
func (b *builder) merge() {
	to, fresh := 0, b.sectors[0]
	for sector, end := range b.sectors[1:] {
		b.sectors[sector] = uint32(to)
		olds := b.old.entries[b.old.sectors[sector]:b.old.sectors[sector+1]]
		for ; fresh < end; fresh++ {
			entry := b.entries[fresh]
			to, olds = b.carry(to, olds, entry)
			b.entries[to] = entry
			to++
		}
		to, _ = b.carry(to, olds, math.MaxUint64)
	}
}

// carry copies the survivors among the old entries up to a limit. It returns where the next entry
// goes, and the old ones that are left.
func (b *builder) carry(to int, olds []uint64, limit uint64) (int, []uint64) {
	entries, renumbered, nodeMask, positionMask := b.entries, b.renumbered, uint64(b.shadowed-1), ^b.ownerMask()
	for i, entry := range olds {
		if entry > limit {
			return to, olds[i:]
		}
		if node := renumbered[entry&nodeMask]; node != dropped {
			entries[to] = entry&positionMask | uint64(node)
			to++
		}
	}
	return to, nil
}
