package ring

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// A table is one block of memory with no pointers in it: this header, then the arrays that the
// header gives offsets to. capi/table.h reads the same format. It never leaves the process, so it
// may change in any release.
type header struct {
	fingerprint uint64
	size        uint32
	hash        keyHash
	tag         [4]byte // opener and closer, or zeros
	nodeCount   uint32
	points      uint32 // or slots
	beyond      uint32 // the point that owns hashes above the largest
	buckets     uint32 // 0 in a table of slots
	slotShift   uint32 // a position shifted right by this is its slot
	slotWidth   uint32 // in bytes: 1, 2 or 4, the fewest that number the nodes
	slotMask    uint32 // that many bytes of ones

	entriesAt uint32 // uint64 for each point, ascending: the position's top half, then the node
	lowsAt    uint32 // uint32 for each point: the position's bottom half; 0 for a 32-bit hash
	groupsAt  uint32 // uint32 for each group of buckets, and one more: the first point in or after it
	offsetsAt uint32 // a byte for each bucket: the group's points before it, or fewer if they pass 255
	slotsAt   uint32 // the node of each slot, little-endian; in a small ring, its shortcuts; or 0
	membersAt uint32 // a member for each node, in list order
	optionsAt uint32 // as text
	namesAt   uint32
}

type member struct {
	nameAt, nameLength uint32
	weight             uint32
	made               uint32 // points
	owned              uint32 // points that it did not lose in a collision, or slots
}

const (
	// shadowed marks the entry of a point that lost a collision. It stays in the table, after
	// the winner, so that it comes back when the winner leaves.
	shadowed = 1 << 31
	nodeMask = shadowed - 1
	lowHalf  = 1<<32 - 1

	// lookahead is how many entries a lookup compares at once. One more than that follow the
	// last point, at the top position and with nodeCount as their node.
	lookahead = 3
	groupSize = 32

	// A small ring also has shortcuts: byte-wide slots that hold the answer outright, or nodeCount
	// if a point lies inside. They save a lookup its second load, and still fit the CPU's cache.
	shortcutsPerPoint = 16
	mostShortcuts     = 1 << 19

	// slotPadding follows the slots, so that reads and writes of a fixed size can start at any.
	slotPadding = 32
)

// arrays are the views into a table's block.
type arrays struct {
	header
	block   []byte
	entries []uint64
	lows    []uint32
	groups  []uint32
	offsets []byte
	slots   []byte
	members []member
}

// arrange sets the offsets and the size from the counts.
func (h *header) arrange(slotted bool, optionBytes, nameBytes int) {
	h.size = uint32(sizeOf[header]())
	reserve := func(bytes uint32) uint32 {
		at := (h.size + 7) &^ 7
		h.size = at + bytes
		return at
	}
	reserveSlots := func(least, largestNode uint32) {
		slotBits := bits.Len32(least - 1)
		for h.slotWidth = 1; uint64(largestNode) >= 1<<(8*h.slotWidth); {
			h.slotWidth *= 2
		}
		h.slotShift, h.slotMask = uint32(64-slotBits), lowHalf>>(32-8*h.slotWidth)
		h.slotsAt = reserve(h.slotWidth<<slotBits + slotPadding)
	}
	if slotted {
		reserveSlots(h.points, h.nodeCount-1)
	} else {
		h.buckets = (h.points/4*3/groupSize + 1) * groupSize // more buckets would only crowd the cache
		h.entriesAt = reserve(8 * (h.points + lookahead + 1))
		if h.hash.wide() {
			h.lowsAt = reserve(4 * h.points)
		}
		h.groupsAt = reserve(4 * (h.buckets/groupSize + 1))
		h.offsetsAt = reserve(h.buckets)
		if h.nodeCount <= math.MaxUint8 && h.points > 0 && h.points*shortcutsPerPoint <= mostShortcuts {
			reserveSlots(h.points*shortcutsPerPoint, h.nodeCount)
		}
	}
	h.membersAt = reserve(h.nodeCount * uint32(sizeOf[member]()))
	h.optionsAt = reserve(uint32(optionBytes))
	h.namesAt = h.size
	h.size += uint32(nameBytes)
}

func viewArrays(h header, block []byte) arrays {
	a := arrays{header: h, block: block, members: arrayAt[member](block, h.membersAt, h.nodeCount)}
	if h.slotsAt != 0 {
		a.slots = block[h.slotsAt:h.membersAt]
	}
	if h.buckets == 0 {
		return a
	}
	a.entries = arrayAt[uint64](block, h.entriesAt, h.points+lookahead+1)
	a.groups = arrayAt[uint32](block, h.groupsAt, h.buckets/groupSize+1)
	a.offsets = block[h.offsetsAt:][:h.buckets]
	if h.lowsAt != 0 {
		a.lows = arrayAt[uint32](block, h.lowsAt, h.points)
	}
	return a
}

func arrayAt[T any](block []byte, at, count uint32) []T {
	return recast[T](block[at:][:int(count)*sizeOf[T]()])
}

func (a *arrays) bucket(position uint64) uint32 {
	return uint32(position >> 32 * uint64(a.buckets) >> 32)
}

// start returns a point at or before the first in a bucket, and nearly always that very one.
func (a *arrays) start(bucket uint32) uint32 {
	return a.groups[bucket/groupSize] + uint32(a.offsets[bucket])
}

func (a *arrays) run() run { return run{a.entries, a.lows} }

// position returns where a point is, or where a slot begins.
func (a *arrays) position(point uint32) uint64 {
	switch {
	case a.buckets == 0:
		return uint64(point) << a.slotShift
	case a.lows == nil:
		return a.entries[point] &^ lowHalf
	default:
		return a.entries[point]&^lowHalf | uint64(a.lows[point])
	}
}

// owner returns the node of a point or slot, with the shadowed bit if it lost a collision.
func (a *arrays) owner(point uint32) uint32 {
	if a.buckets == 0 {
		return a.slotOwner(point)
	}
	return uint32(a.entries[point])
}

func (a *arrays) slotOwner(slot uint32) uint32 {
	return binary.LittleEndian.Uint32(a.slots[slot*a.slotWidth:]) & a.slotMask
}

func (a *arrays) setSlot(slot, node uint32) {
	for i := range a.slotWidth {
		a.slots[slot*a.slotWidth+i] = byte(node >> (8 * i))
	}
}
