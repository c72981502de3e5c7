package ring

import (
	"encoding/binary"
	"sort"
)

const everyByte = 0x0101010101010101

// buildIndex ends the entries, fills the index and, on the way, settles ties.
func (t *Table) buildIndex() {
	entries, groups, offsets, buckets := t.entries, t.groups, t.offsets, uint64(t.buckets)
	for i := range entries[t.points:] {
		entries[int(t.points)+i] = lowHalf<<32 | uint64(t.nodeCount)
	}
	var settled uint32
	for i, entry := range entries[:t.points] {
		bucket := entry >> 32 * buckets >> 32
		offsets[bucket]++
		groups[bucket/groupSize+1] = uint32(i + 1)
		if entry^entries[i+1] <= lowHalf && uint32(i) >= settled {
			settled = t.settle(uint32(i))
		}
	}
	// One multiplication sums eight counts. A sum that overflows its byte can only come out low.
	for group := range len(groups) - 1 {
		groups[group+1] = max(groups[group+1], groups[group])
		var before uint64
		for counts := offsets[group*groupSize:][:groupSize]; len(counts) > 0; counts = counts[8:] {
			sums := (binary.LittleEndian.Uint64(counts) + before) * everyByte
			binary.LittleEndian.PutUint64(counts, sums<<8|before)
			before = sums >> 56
		}
	}
	if t.layout.noWrap && t.points > 0 {
		t.beyond = t.search(t.position(t.points - 1))
	}
}

// rivals are points with one top half. They sort by bottom half, and then winner first.
type rivals struct {
	run
	table *Table
}

func (r rivals) Less(i, j int) bool {
	if r.lows != nil && r.lows[i] != r.lows[j] {
		return r.lows[i] < r.lows[j]
	}
	return r.table.layout.collision.compare(r.table.nodes, uint32(r.entries[i]), uint32(r.entries[j])) < 0
}

// settle orders the rivals from a point on, shadows the losers, and returns the point after them.
func (t *Table) settle(first uint32) uint32 {
	end := first + 1
	for end < t.points && t.entries[end]^t.entries[first] <= lowHalf {
		end++
	}
	sort.Sort(rivals{t.run().part(first, end), t})
	for point := first + 1; point < end; point++ {
		if t.position(point) == t.position(point-1) {
			t.members[t.owner(point)].owned--
			t.entries[point] |= shadowed
		}
	}
	return end
}

// buildShortcuts writes most runs in one stretch. What overshoots a run is overwritten by the next.
func (t *Table) buildShortcuts() {
	slots, shift := t.slots, t.slotShift&63
	fill := func(from, until uint64, node uint32) {
		for word := uint64(byte(node)) * everyByte; from < until; from += slotPadding {
			stretch := slots[from : from+slotPadding]
			binary.LittleEndian.PutUint64(stretch, word)
			binary.LittleEndian.PutUint64(stretch[8:], word)
			binary.LittleEndian.PutUint64(stretch[16:], word)
			binary.LittleEndian.PutUint64(stretch[24:], word)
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
