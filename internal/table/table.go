// Package table holds a ring's points in one immutable block of memory, and builds, merges and
// searches such blocks. It knows no layout. Nodes are indexes in the list, and a slice named down
// has a mark for each.
package table

import (
	"encoding/binary"
	"iter"
	"sort"

	"github.com/chash/chash/internal/hashes"
)

// Table is a view of a block.
type Table struct {
	header
	hash     *hashes.Func
	usual    bool    // its keys need Murmur64B and nothing else
	recipes  recipes // for Guess, in a usual table
	block    []byte
	lines    []line
	laneMask uint32
	starts   []uint32
	sectors  []uint32
	entries  []uint64
	slots    []byte
	slotMask uint32
	members  []member

	draws       []uint64
	drawsByNode []uint32
}

// Shape says how a key finds its point, where that is not the first at or above its hash. All but
// LosersServe and Scored need a hash of 32 bits or fewer.
type Shape struct {
	// NoWrap gives a key above every point to the largest.
	NoWrap bool
	// Downward looks and walks towards lower hashes. The table inverts every point and key.
	Downward bool
	// Nearest takes the nearest live point on either side, and the lower of two that are as near.
	Nearest bool
	// LosersServe lets a walk visit the losers of a collision, after its winner.
	LosersServe bool
	// Scored has no circle: a key scores every point, and the highest wins. See draws.go.
	Scored bool
	// Buckets, a power of two if set, puts a key at its hash modulo Buckets, times Stride.
	Buckets, Stride uint32
}

func readHeader(block []byte) header { return arrayAt[header](block, 0, 1)[0] }

// Options returns the text that a block was built with.
func Options(block []byte) string {
	h := readHeader(block)
	return string(block[h.optionsAt:h.namesAt])
}

// Open views a block, without a copy. hash is the one that it was built with.
func Open(block []byte, hash *hashes.Func) *Table { return open(readHeader(block), block, hash) }

func open(h header, block []byte, hash *hashes.Func) *Table {
	t := &Table{header: h, hash: hash, usual: hash == hashes.Murmur64B && h.tag[0] == 0}
	t.recipes = recipesFor(t)
	t.view(block)
	return t
}

// Block returns the table's memory.
func (t *Table) Block() []byte { return t.block }

// Fingerprint returns the one that the table was built with.
func (t *Table) Fingerprint() uint64 { return t.fingerprint }

// Len returns the number of nodes.
func (t *Table) Len() int { return len(t.members) }

// Member returns a node's name, which lies in the block, and its weight.
func (t *Table) Member(node int) (name string, weight int) {
	m := &t.members[node]
	return hashes.Text(t.block[m.nameAt:][:m.nameLength]), int(m.weight)
}

// Owned returns the number of a node's points that serve, or of its slots.
func (t *Table) Owned(node int) int { return int(t.members[node].owned) }

// LoadWeight returns a node's part in bounded loads, which is 0 only if no walk can reach it.
func (t *Table) LoadWeight(node int) int64 {
	return int64(min(t.members[node].owned, 1) * t.members[node].loadWeight)
}

// PointCount returns the number of points, the losers of collisions included, or of slots.
func (t *Table) PointCount() int { return int(t.points) }

// Points yields the hash and the node of every point, ascending, or the lowest hash of every slot.
func (t *Table) Points() iter.Seq2[uint64, int] {
	return func(yield func(uint64, int) bool) {
		for position, owner := range t.ascending() {
			if !yield(t.hash.Value(position), int(owner&^t.shadowed)) {
				return
			}
		}
	}
}

// ascending yields the position and owner of every point, with no inversion.
func (t *Table) ascending() iter.Seq2[uint64, uint32] {
	return func(yield func(uint64, uint32) bool) {
		if t.lineCount == 0 || t.shape.Downward {
			for rank := range t.points {
				point := t.ranked(rank)
				if !yield(t.invert(t.position(point)), t.owner(point)) {
					return
				}
			}
			return
		}
		for sector, end := range t.sectors[1:] {
			for _, entry := range t.entries[t.sectors[sector]:end] {
				if !yield(t.positionIn(sector, entry), uint32(entry&t.ownerMask())) {
					return
				}
			}
		}
	}
}

// ranked turns a point into its place in ascending order of hash, and back.
func (t *Table) ranked(point uint32) uint32 {
	if t.shape.Downward {
		return t.points - 1 - point
	}
	return point
}

// position returns where a point is, or where a slot begins, or a shifted draw.
func (t *Table) position(point uint32) uint64 {
	if t.shape.Scored {
		return t.draws[point]
	}
	if t.lineCount == 0 {
		return uint64(point) << t.slotShift
	}
	sector := sort.Search(len(t.sectors)-2, func(sector int) bool { return t.sectors[sector+1] > point })
	return t.positionIn(sector, t.entries[point])
}

// owner returns the node of a point or slot. The shadowed bit puts a loser's out of range.
func (t *Table) owner(point uint32) uint32 {
	if t.lineCount == 0 {
		return t.slotOwner(point)
	}
	return uint32(t.entries[point] & t.ownerMask())
}

func (t *Table) slotOwner(slot uint32) uint32 {
	return binary.LittleEndian.Uint32(t.slots[slot*t.slotWidth:]) & t.slotMask
}

func isLive(owner uint32, down []bool) bool { return owner < uint32(len(down)) && !down[owner] }
