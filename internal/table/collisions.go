package table

import "slices"

// settleCollisions orders a sector's entries that share a position, and shadows the losers.
func (b *builder) settleCollisions(sector int, entries []uint64) {
	mask := b.ownerMask()
	for entries = fromFirstCollision(entries, mask); len(entries) > 0; entries = fromFirstCollision(entries, mask) {
		count := 2
		for count < len(entries) && entries[count]^entries[0] <= mask {
			count++
		}
		b.touch(sector, entries[0])
		slices.SortFunc(entries[:count], func(x, y uint64) int { return b.plan.Precedence(int(x&mask), int(y&mask)) })
		for loser := 1; loser < count && !b.shape.LosersServe; loser++ {
			b.members[entries[loser]&mask].owned--
			entries[loser] |= uint64(b.shadowed)
		}
		entries = entries[count:]
	}
}

func (t *Table) mayHaveCollisions() bool {
	return t.shape.LosersServe || slices.ContainsFunc(t.members, func(m member) bool { return m.owned < m.made })
}

func fromFirstCollision(entries []uint64, ownerMask uint64) []uint64 {
	for i := 1; i < len(entries); i++ {
		if entries[i]^entries[i-1] <= ownerMask {
			return entries[i-1:]
		}
	}
	return nil
}
