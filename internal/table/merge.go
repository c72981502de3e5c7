package table

import "math"

// merge interleaves the old table's surviving entries with the fresh ones, which lie at the end of
// the table and are never overtaken. It looks for collisions only where there can be one.
func (b *builder) merge() {
	to, fresh, oldsCollide := 0, b.sectors[0], b.old.mayHaveCollisions()
	for sector, end := range b.sectors[1:] {
		first, hasFresh := to, fresh < end
		b.sectors[sector] = uint32(to)
		olds := b.old.entries[b.old.sectors[sector]:b.old.sectors[sector+1]]
		for ; fresh < end; fresh++ {
			entry := b.entries[fresh]
			to, olds = b.carry(sector, to, olds, entry)
			b.entries[to] = entry
			b.touch(sector, entry)
			to++
		}
		to, _ = b.carry(sector, to, olds, math.MaxUint64)
		if hasFresh || oldsCollide {
			b.settleCollisions(sector, b.entries[first:to])
		}
	}
}

// carry copies the survivors among the old entries up to a limit. It returns where the next entry
// goes, and the old ones that are left.
func (b *builder) carry(sector, to int, olds []uint64, limit uint64) (int, []uint64) {
	for len(olds) > 0 && olds[0] <= limit {
		kept := renumber(b.entries[to:], olds, b.renumbered, b.ownerMask(), limit)
		if kept == 0 {
			b.touch(sector, olds[0])
		}
		to, olds = to+kept, olds[max(kept, 1):]
	}
	return to, olds
}

// renumber copies entries up to the first that is above the limit or of a dropped node, and returns
// how many. Inlined, it would run out of registers.
//
//go:noinline
func renumber(to, from []uint64, renumbered []uint32, ownerMask, limit uint64) int {
	from = from[:min(len(from), len(to))]
	nodeMask, positionMask := ownerMask>>1, ^ownerMask
	for i, entry := range from {
		node := renumbered[entry&nodeMask]
		if node == dropped || entry > limit {
			return i
		}
		to[i] = entry&positionMask | uint64(node)
	}
	return len(from)
}
