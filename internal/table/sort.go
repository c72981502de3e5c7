package table

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// sortFreshPoints leaves the joining nodes' entries in order at the end of the table, with sectors
// pointing into them. It deals the points into piles by their top bits, then sorts each pile.
func (b *builder) sortFreshPoints() error {
	// The lines are written last, so their room holds the unsorted points, as far as it goes.
	room, used, spilt := recast[uint64](b.lines), 0, 0
	for _, node := range b.joining {
		if made := int(b.members[node].made); spilt == 0 && used+made <= len(room) {
			used += made
		} else {
			spilt += made
		}
	}
	spill, err := borrow[uint64](b.memory, spilt)
	if err != nil {
		return err
	}
	defer giveBack(b.memory, spill)
	eachNode := func(visit func(node uint32, positions []uint64)) {
		rest := room[:used]
		for _, node := range b.joining {
			made := b.members[node].made
			if int(made) > len(rest) {
				rest = spill
			}
			visit(node, rest[:made])
			rest = rest[made:]
		}
	}

	pileBits := max(b.sectorBits, uint32(bits.Len(uint(used+spilt)/pileSize)), 1)
	piles := make([]uint32, 1<<pileBits)
	eachNode(func(node uint32, positions []uint64) {
		b.makePoints(node, positions)
		count(positions, piles, pileBits)
	})
	first := b.points - uint32(used+spilt)
	start := first
	for pile, size := range piles {
		piles[pile], start = start, start+size
	}
	for sector := range len(b.sectors) - 1 {
		b.sectors[sector] = piles[sector<<(pileBits-b.sectorBits)]
	}
	b.sectors[len(b.sectors)-1] = b.points
	eachNode(func(node uint32, positions []uint64) { b.deal(node, positions, piles, pileBits) })
	var spare [256]uint64
	for _, end := range piles {
		if end-first > 1 {
			sortPile(b.entries[first:end], pileBits-b.sectorBits, &spare)
		}
		first = end
	}
	return nil
}

func (b *builder) makePoints(node uint32, positions []uint64) {
	if len(positions) == 0 {
		return
	}
	b.plan.Points(int(node), positions)
	if b.shape.Downward {
		for i, position := range positions {
			positions[i] = b.invert(position)
		}
	}
}

// Inlined, this and deal would run out of registers. There are at least two piles.
//
//go:noinline
func count(positions []uint64, piles []uint32, pileBits uint32) {
	for _, position := range positions {
		piles[position>>(-pileBits&63)]++
	}
}

// deal moves each pile's start on, until it is the pile's end.
//
//go:noinline
func (t *Table) deal(node uint32, positions []uint64, piles []uint32, pileBits uint32) {
	entries, scale, shift := t.entries, uint64(1)<<t.sectorBits, -pileBits&63
	for _, position := range positions {
		next := &piles[position>>shift]
		entries[*next] = position*scale | uint64(node)
		*next++
	}
}

const (
	pileSize = 96 // on average at most, so that a pile's counts nearly always fit in bytes
	binBits  = 9
)

// sortPile deals entries that share their first usedBits into bins by the next bits, and finishes
// by insertion, which then has little to do.
func sortPile(entries []uint64, usedBits uint32, spare *[256]uint64) {
	const fewEntries, everyByte = 8, 0x0101010101010101
	if len(entries) >= len(spare) {
		slices.Sort(entries)
		return
	}
	if len(entries) > fewEntries {
		var bins [1 << binBits]byte
		shift := (64 - binBits - usedBits) & 63
		for i, entry := range entries {
			spare[byte(i)] = entry
			bins[entry>>shift%(1<<binBits)]++
		}
		// One multiplication sums eight counts.
		var before uint64
		for at := 0; at < len(bins); at += 8 {
			sums := binary.LittleEndian.Uint64(bins[at:]) * everyByte
			binary.LittleEndian.PutUint64(bins[at:], sums<<8+before*everyByte)
			before += sums >> 56
		}
		for _, entry := range spare[:len(entries)] {
			next := &bins[entry>>shift%(1<<binBits)]
			entries[*next] = entry
			*next++
		}
	}
	for i := 1; i < len(entries); i++ {
		if entry := entries[i]; entries[i-1] > entry {
			at := i
			for ; at > 0 && entries[at-1] > entry; at-- {
				entries[at] = entries[at-1]
			}
			entries[at] = entry
		}
	}
}
