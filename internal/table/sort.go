package ring

import (
	"math/bits"
	"sort"
)

// A run is a stretch of a table's points. lows is nil for a 32-bit hash.
type run struct {
	entries []uint64
	lows    []uint32
}

func (r run) part(from, until uint32) run {
	if r.lows == nil {
		return run{entries: r.entries[from:until]}
	}
	return run{r.entries[from:until], r.lows[from:until]}
}

func (r run) Len() int           { return len(r.entries) }
func (r run) Less(i, j int) bool { return r.entries[i] < r.entries[j] }

func (r run) Swap(i, j int) {
	r.entries[i], r.entries[j] = r.entries[j], r.entries[i]
	if r.lows != nil {
		r.lows[i], r.lows[j] = r.lows[j], r.lows[i]
	}
}

const (
	pileBits = 11 // a pile averages at most 2^11 points, so it is sorted inside the CPU's cache
	binBits  = 12
	binLimit = 16 // insertion sort is for bins up to this size
)

// spare is where a pile goes while it is sorted.
type spare struct {
	entries [2 << pileBits]uint64
	lows    [2 << pileBits]uint32
}

// sortEntries orders by top half, in place, since fresh memory costs more than the sort. It
// deals the points into piles by their top bits, then sorts each pile.
func (r run) sortEntries() {
	const fewPoints = 32
	if len(r.entries) <= fewPoints {
		sort.Sort(r)
		return
	}
	topBits := uint(bits.Len(uint(len(r.entries)) >> pileBits))
	var room spare
	start := uint32(0)
	for _, end := range r.deal(topBits) {
		if pile := r.part(start, end); !pile.sortIfEven(&room, topBits) {
			sort.Sort(pile)
		}
		start = end
	}
}

// deal returns where each pile ends. Each swap puts one point in its pile for good, and leaves the
// point that it displaced to a later round, so that no swap waits for the one before.
func (r run) deal(topBits uint) (ends []uint32) {
	shift := (63 - topBits) & 63
	next, ends := make([]uint32, 1<<topBits), make([]uint32, 1<<topBits)
	for _, entry := range r.entries {
		ends[entry>>1>>shift]++
	}
	for pile := 1; pile < len(ends); pile++ {
		next[pile] = ends[pile-1]
		ends[pile] += next[pile]
	}
	for left := len(r.entries); left > 0; {
		for pile, end := range ends {
			left -= int(end - next[pile])
			for i := next[pile]; i < end; i++ {
				home := &next[r.entries[i]>>1>>shift]
				r.Swap(int(i), int(*home))
				*home++
			}
		}
	}
	return ends
}

// sortIfEven deals a pile into bins by its next bits and finishes by insertion. It declines a pile
// whose points cluster, where that would take quadratic time.
func (r run) sortIfEven(room *spare, usedBits uint) bool {
	if len(r.entries) > len(room.entries) {
		return false
	}
	var starts [1 << binBits]uint16
	shift := (64 - binBits - usedBits) & 63
	var fullest uint16
	for _, entry := range r.entries {
		bin := &starts[entry>>shift%(1<<binBits)]
		*bin++
		fullest = max(fullest, *bin)
	}
	if fullest > binLimit {
		return false
	}
	var start uint16
	for bin, count := range &starts {
		starts[bin], start = start, start+count
	}

	// While it moves, an entry holds its old place instead of its node. That finds both again.
	const placeBits = pileBits + 1
	copy(room.lows[:], r.lows)
	copy(room.entries[:], r.entries)
	for place, entry := range room.entries[:len(r.entries)] {
		bin := &starts[entry>>shift%(1<<binBits)]
		r.entries[*bin] = entry&^lowHalf | uint64(place)
		*bin++
	}
	insertionSort(r.entries)
	for i, entry := range r.entries {
		place := entry % (1 << placeBits)
		if r.entries[i] = room.entries[place]; r.lows != nil {
			r.lows[i] = room.lows[place]
		}
	}
	return true
}

func insertionSort(entries []uint64) {
	for i, entry := range entries {
		for ; i > 0 && entries[i-1] > entry; i-- {
			entries[i] = entries[i-1]
		}
		entries[i] = entry
	}
}
