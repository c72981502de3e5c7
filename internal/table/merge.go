package ring

import "math"

// dropped stands for a node whose old points do not carry over.
const dropped = math.MaxUint32

// merge interleaves the old table's surviving points with the fresh ones, which are sorted and lie
// at the end of t from the point first on. It orders by top half alone, and buildIndex does the rest.
func (t *Table) merge(old *arrays, renumbered []uint32, first uint32) {
	var from, to uint32
	for fresh := first; to < fresh; fresh++ { // once they meet, the rest is in place
		if fresh == t.points {
			t.carry(old, renumbered, from, old.points, to)
			return
		}
		until := old.search(t.entries[fresh] &^ lowHalf)
		from, to = until, t.carry(old, renumbered, from, until, to)
		if t.entries[to] = t.entries[fresh]; t.lows != nil {
			t.lows[to] = t.lows[fresh]
		}
		to++
	}
}

// carry copies the survivors among a run of old points, and returns where the next point goes.
func (t *Table) carry(old *arrays, renumbered []uint32, from, until, to uint32) uint32 {
	for from < until {
		kept := renumber(t.entries[to:], old.entries[from:until], renumbered)
		if t.lows != nil {
			copy(t.lows[to:], old.lows[from:from+kept])
		}
		from, to = from+kept+1, to+kept
	}
	return to
}

// renumber copies entries up to the first of a dropped node, and returns how many.
func renumber(to, from []uint64, renumbered []uint32) uint32 {
	for i, entry := range from {
		node := renumbered[entry&nodeMask]
		if node == dropped {
			return uint32(i)
		}
		to[i] = entry&^lowHalf | uint64(node)
	}
	return uint32(len(from))
}
