package ring

import "math"

// dropped stands for a node whose old points do not carry over.
const dropped = math.MaxUint32

// merge writes the old table's surviving points and the fresh ones, in order of position.
func (t *Table) merge(old *arrays, renumbered []uint32, fresh []point) {
	var from, to uint32
	for _, p := range fresh {
		if from < old.points {
			until := old.search(p.position())
			from, to = until, t.carry(old, renumbered, from, until, to)
		}
		t.entries[to] = uint64(p.high)<<32 | uint64(p.node)
		if t.lows != nil {
			t.lows[to] = p.low
		}
		to++
	}
	if to < t.points {
		t.carry(old, renumbered, from, old.points, to)
	}
	for i := t.points; i < uint32(len(t.entries)); i++ {
		t.entries[i] = lowHalf<<32 | uint64(t.nodeCount)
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
