package ring

import "math/bits"

// locate returns the point or slot that owns a position. The table must have one.
func (a *arrays) locate(position uint64) uint32 {
	if a.buckets == 0 {
		return uint32(position >> (a.slotShift & 63))
	}
	return a.locateFrom(a.start(a.bucket(position)), position)
}

// locateFrom starts at the first point of the position's bucket. It counts the entries below the
// position without a branch, since the CPU cannot predict one.
func (a *arrays) locateFrom(point uint32, position uint64) uint32 {
	floor := position &^ lowHalf
	near := a.entries[point : point+lookahead+1 : point+lookahead+1]
	_, first := bits.Sub64(near[0], floor, 0)
	_, second := bits.Sub64(near[1], floor, 0)
	_, third := bits.Sub64(near[2], floor, 0)
	below := (first + second + third) & lookahead
	point += uint32(below)
	if near[below] <= position|lowHalf {
		point = a.search(position)
	}
	if point == a.points {
		return a.beyond
	}
	return point
}

// search returns the first point at or above a position, or the number of points. It halves the
// group, so that clustered points do not make it a scan.
func (a *arrays) search(position uint64) uint32 {
	bucket := a.bucket(position)
	low, high := a.start(bucket), a.groups[bucket/groupSize+1]
	for low < high {
		if middle := (low + high) / 2; a.position(middle) < position {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}

func (t *Table) keyPosition(key string) uint64 {
	if t.options.HashTag != "" {
		key = tagged(key, t.options.HashTag)
	}
	return t.hash.position(key)
}

// locateMany is locate for a table of points.
func (a *arrays) locateMany(points []uint32, positions []uint64) {
	for i, position := range positions {
		points[i] = a.start(a.bucket(position))
	}
	// Go has no prefetch, but the loads of a loop this short overlap just as well.
	for i, point := range points {
		if a.entries[point] < positions[i]&^lowHalf {
			point++
		}
		points[i] = point
	}
	for i, position := range positions {
		points[i] = a.locateFrom(points[i], position)
	}
}
