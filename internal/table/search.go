package table

// Owner returns the live node that owns a key. There must be one.
func (t *Table) Owner(key string, down []bool) int {
	return t.ownerAt(t.place(key), down)
}

func (t *Table) ownerAt(position uint64, down []bool) int {
	node := uint32(dropped)
	switch {
	case t.lineCount != 0:
		index, lead := lineOf(position, t.lineCount)
		l := &t.lines[index]
		if lane := l[l.before(lead)]; lane < lead {
			node = lane&laneNodeMask - 1
		}
	case t.shape.Scored:
		return t.ownerByScore(position, down)
	default:
		node = t.slotOwner(uint32(position >> (t.slotShift & 63)))
	}
	if isLive(node, down) {
		return int(node)
	}
	return t.walkToOwner(position, down)
}

// BatchSize is the most keys that Owners takes.
const BatchSize = 64

// Owners is Owner for a batch. It takes the keys through each step in turn, so that the cache
// misses of a large ring overlap.
func (t *Table) Owners(owners *[BatchSize]int, keys []string, down []bool) {
	const cachedLines = 1 << 15 // up to here, a load leaves little to overlap
	if t.lineCount <= cachedLines {
		for i, key := range keys {
			if node := t.Guess(key); isLive(node, down) {
				owners[i] = int(node)
			} else {
				owners[i] = t.Owner(key, down)
			}
		}
		return
	}
	var positions [BatchSize]uint64
	for i, key := range keys {
		positions[i] = t.place(key)
	}
	// Go has no prefetch, but the loads of a loop this short overlap just as well.
	for i, position := range positions[:len(keys)] {
		index, _ := lineOf(position, t.lineCount)
		owners[i] = int(t.lines[index][0])
	}
	for i, position := range positions[:len(keys)] {
		owners[i] = t.ownerAt(position, down)
	}
}

// before counts the lanes that lie surely before a lead. It halves them without a branch, since the
// CPU cannot predict one. The next lane answers, unless it has the very same lead.
func (l *line) before(lead uint32) uint32 {
	lead |= laneNodeMask
	count := (lead - l[7]) >> 31 << 3
	count += (lead - l[count+3]) >> 31 << 2
	count += (lead - l[(count+1)&15]) >> 31 << 1
	return (count + (lead-l[count&15])>>31) & 15
}

// locate returns the first point at or above a position, or its slot. The table must have one.
func (t *Table) locate(position uint64) uint32 {
	if t.lineCount == 0 {
		return uint32(position >> (t.slotShift & 63))
	}
	index, lead := lineOf(position, t.lineCount)
	count := t.lines[index].before(lead)
	point := t.starts[index] + count
	if count == lastLane || t.lines[index][count] >= lead {
		point = t.search(position, point, t.starts[index+1])
	}
	if point == t.points {
		return t.beyond
	}
	return point
}

// search halves the points from low to high, so that clustered points do not make it a scan.
func (t *Table) search(position uint64, low, high uint32) uint32 {
	sector := topBits(position, t.sectorBits)
	low, high = max(low, t.sectors[sector]), min(high, t.sectors[sector+1])
	for low < high {
		if middle := (low + high) / 2; t.entries[middle] < position<<t.sectorBits {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}
