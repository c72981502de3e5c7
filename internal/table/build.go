package table

import (
	"math"
	"slices"

	"github.com/chash/chash/internal/hashes"
)

// Rule is how keys find points, which is the same for every table of one ring.
type Rule struct {
	Hash    *hashes.Func
	Tag     string
	Shape   Shape
	Options string // kept in the block, for whoever opens it
}

// Plan is a list of nodes under some layout. layout.Plan explains each method.
type Plan interface {
	Fingerprint() uint64
	Len() int
	Member(node int) (name string, weight, counted int)
	Variant(node int) uint32
	Precedence(a, b int) int

	Count(node int) uint32
	Points(node int, positions []uint64)

	Slots() uint32
	Challenge(node int, rounds uint32, open []uint64)
	Draw(open, ranks []uint64, award func(slot, node uint32))
}

// A builder fills one new table, from its plan and what it can keep of the table before.
type builder struct {
	*Table
	plan   Plan
	memory Memory

	old        *Table
	renumbered []uint32 // each old node's new index, or dropped
	joining    []uint32 // the nodes that have nothing to keep
	touched    []uint64 // a bit for each line that differs from the old one; nil if none can be kept
}

// dropped stands for a node whose old points do not carry over.
const dropped = math.MaxUint32

// Build returns a plan's table. origins gives each node's index in old, or -1, and old may be nil if
// there are none. They only save work: the block is the same, byte for byte, whatever came before.
// A nil memory is Go's.
func Build(rule Rule, plan Plan, old *Table, origins []int32, memory Memory) (*Table, error) {
	if memory == nil {
		memory = GoMemory{}
	}
	t, err := allocate(rule, plan, memory)
	if err != nil {
		return nil, err
	}
	b := &builder{Table: t, plan: plan, memory: memory, old: old}
	b.pairOff(origins)
	switch {
	case t.shape.Scored:
		err = b.fillDraws()
	case t.lineCount == 0:
		err = b.fillSlots()
	default:
		err = b.fillPoints()
	}
	if err != nil {
		memory.Free(t.block)
		return nil, err
	}
	arrayAt[header](t.block, 0, 1)[0] = t.header
	return t, nil
}

// allocate makes the block and writes its options and members.
func allocate(rule Rule, plan Plan, memory Memory) (*Table, error) {
	h := header{fingerprint: plan.Fingerprint(), hashBits: uint16(rule.Hash.Bits), shape: rule.Shape, nodeCount: uint32(plan.Len())}
	copy(h.hashName[:len(h.hashName)-1], rule.Hash.Name)
	copy(h.tag[:], rule.Tag)
	if h.hashBits < 32 { // its keys reach only the start of the circle
		h.shape.Buckets, h.shape.Stride = 1<<h.hashBits, 1
	}
	nameBytes := 0
	h.points = plan.Slots()
	for node := range plan.Len() {
		name, _, _ := plan.Member(node)
		nameBytes += len(name)
		h.points += plan.Count(node)
	}
	h.arrange(plan.Slots() > 0, len(rule.Options), nameBytes)
	block, err := borrow[byte](memory, int(h.size))
	if err != nil {
		return nil, err
	}
	t := open(h, block, rule.Hash)
	copy(block[h.optionsAt:], rule.Options)
	at := h.namesAt
	for node := range t.members {
		name, weight, counted := plan.Member(node)
		count := plan.Count(node)
		t.members[node] = member{at, uint32(len(name)), uint32(weight), uint32(max(counted, 1)), plan.Variant(node), count, count}
		at += uint32(copy(block[at:], name))
	}
	return t, nil
}

// pairOff finds the nodes that keep their points. None does if the old entries or slots have
// another width, which happens when the number of nodes crosses a power of two.
func (b *builder) pairOff(origins []int32) {
	alike := b.old != nil && b.old.sectorBits == b.sectorBits && b.old.slotWidth == b.slotWidth
	if alike {
		b.renumbered = slices.Repeat([]uint32{dropped}, len(b.old.members))
	}
	for node, origin := range origins {
		if m := &b.members[node]; alike && origin >= 0 && m.hasPointsOf(&b.old.members[origin]) {
			b.renumbered[origin] = uint32(node)
		} else {
			b.joining = append(b.joining, uint32(node))
		}
	}
}

func (m *member) hasPointsOf(old *member) bool {
	return m.weight == old.weight && m.made == old.made && m.variant == old.variant
}

func (b *builder) keepsAny() bool { return len(b.joining) < len(b.members) }

// fillPoints makes points only for the nodes that are new or changed, and merges them with the rest.
func (b *builder) fillPoints() error {
	if err := b.sortFreshPoints(); err != nil {
		return err
	}
	if b.keepsAny() {
		if b.lineCount == b.old.lineCount {
			b.touched = make([]uint64, b.lineCount/64+1)
		}
		b.merge()
	} else {
		for sector, end := range b.sectors[1:] {
			b.settleCollisions(sector, b.entries[b.sectors[sector]:end])
		}
	}
	if b.shape.NoWrap && b.points > 0 {
		for b.beyond = b.points - 1; b.owner(b.beyond) >= b.shadowed; {
			b.beyond--
		}
	}
	b.fillLines()
	return nil
}
