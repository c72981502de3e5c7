package table

// fillLines writes the lines and their starts. It copies each old line that no change has touched.
func (b *builder) fillLines() {
	if b.touched != nil {
		b.copyLines()
	}
	from := cursor{}
	for i := range b.lines {
		first := from.point
		if b.touched != nil && b.touched[i/64]&(1<<(i%64)) == 0 {
			from.point += b.old.starts[i+1] - b.old.starts[i]
		} else {
			from = b.fillLine(uint32(i), from)
		}
		b.starts[i+1] = from.point
		if count := from.point - first; count > lastLane || b.points == 0 {
			b.lines[i][lastLane] = 0
		} else if from.point < b.points {
			b.lines[i][count] = b.laneNode(b.entries[from.point])
		} else {
			b.lines[i][count] = b.laneNode(b.entries[b.beyond])
		}
	}
}

// A cursor is a point, and a sector that is not after the point's own.
type cursor struct{ point, sector uint32 }

// fillLine gives a lane to each of a line's points, and returns where the next line's begin.
func (t *Table) fillLine(index uint32, from cursor) cursor {
	l, count := &t.lines[index], 0
	for *l = (line{}); from.point < t.points; from.sector++ {
		if end := t.sectors[from.sector+1]; from.point < end {
			top := t.positionIn(int(from.sector), 0)
			taken := t.fillLanes(l, count, t.entries[from.point:end], top, index)
			if from.point, count = from.point+uint32(taken), count+taken; from.point < end {
				break
			}
		}
	}
	return from
}

// fillLanes goes on from a lane with some entries of one sector, and returns how many were the line's.
func (t *Table) fillLanes(l *line, lane int, entries []uint64, top uint64, index uint32) int {
	shift, lineCount, nodeMask, laneMask := t.sectorBits&63, t.lineCount, t.shadowed-1, t.laneMask
	for i, entry := range entries {
		own, lead := lineOf(top|entry>>shift, lineCount)
		if own != index {
			return i
		}
		l[min(uint(lane+i), uint(lastLane))] = lead | (uint32(entry)&nodeMask+1)&laneMask
	}
	return len(entries)
}

// laneNode is 0 in a table of nearest points: a lane knows only the point above, so the walk decides.
func (t *Table) laneNode(entry uint64) uint32 { return (uint32(entry)&(t.shadowed-1) + 1) & t.laneMask }

// touch notes that an entry's line cannot be copied.
func (b *builder) touch(sector int, entry uint64) {
	if b.touched != nil {
		index, _ := lineOf(b.positionIn(sector, entry), b.lineCount)
		b.touched[index/64] |= 1 << (index % 64)
	}
}

func (b *builder) copyLines() {
	shifts, anyMoved := make([]uint32, len(b.renumbered)+1), false
	for old, node := range b.renumbered {
		if node != dropped && node != uint32(old) {
			shifts[old+1], anyMoved = node-uint32(old), true
		}
	}
	if !anyMoved {
		copy(b.lines, b.old.lines)
		return
	}
	olds := recast[[4]uint32](b.old.lines)
	news := recast[[4]uint32](b.lines)[:len(olds)]
	for i := range olds {
		from, to := &olds[i], &news[i]
		to[0] = from[0] + shifts[from[0]&laneNodeMask]
		to[1] = from[1] + shifts[from[1]&laneNodeMask]
		to[2] = from[2] + shifts[from[2]&laneNodeMask]
		to[3] = from[3] + shifts[from[3]&laneNodeMask]
	}
}
