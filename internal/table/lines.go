package table

import "slices"

// fillLines settles collisions, and writes the lines and their starts from the entries.
func (b *builder) fillLines() {
	for sector, end := range b.sectors[1:] {
		first := b.sectors[sector]
		b.settleCollisions(b.entries[first:end])
		b.fillLanes(sector, first, end)
	}
	if b.shape.NoWrap && b.points > 0 {
		for b.beyond = b.points - 1; b.owner(b.beyond) >= b.shadowed; {
			b.beyond--
		}
	}
	for i := range b.lines {
		first, end := b.starts[i], b.starts[i]+b.starts[i+1]
		b.starts[i+1] = end
		next := b.nodeCount
		if end-first <= lastLane && end < b.points {
			next = b.owner(end)
		} else if end-first <= lastLane && b.points > 0 {
			next = b.owner(b.beyond)
		}
		b.lines[i][min(end-first, lastLane)] = next
	}
	if b.shape.Nearest { // a lane knows only the point above, so it leaves the answer to the walk
		lanes := recast[uint32](b.lines)
		for i, lane := range lanes {
			lanes[i] = lane&^laneNodeMask | b.nodeCount
		}
	}
}

// fillLanes gives a lane to each of a sector's points. It counts them in the following line's start.
func (t *Table) fillLanes(sector int, first, end uint32) {
	lines, counts, nodeMask := t.lines, t.starts[1:], t.shadowed-1
	top, shift := t.positionIn(sector, 0), t.sectorBits&63
	for _, entry := range t.entries[first:end] {
		index, lead := lineOf(top|entry>>shift, uint32(len(lines)))
		lines[index][min(counts[index], lastLane)] = lead | uint32(entry)&nodeMask
		counts[index]++
	}
}

// settleCollisions orders the entries that share a position, and shadows the losers.
func (b *builder) settleCollisions(entries []uint64) {
	mask := b.ownerMask()
	for end := 1; end < len(entries); end++ {
		if entries[end]^entries[end-1] > mask {
			continue
		}
		first := end - 1
		for end < len(entries) && entries[end]^entries[first] <= mask {
			end++
		}
		slices.SortFunc(entries[first:end], func(x, y uint64) int { return b.plan.Precedence(int(x&mask), int(y&mask)) })
		for loser := first + 1; loser < end && !b.shape.LosersServe; loser++ {
			b.members[entries[loser]&mask].owned--
			entries[loser] |= uint64(b.shadowed)
		}
	}
}
