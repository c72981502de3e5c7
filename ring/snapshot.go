package ring

import (
	"iter"
	"slices"
)

// Snapshot is a ring at one moment: a table and its down marks. It never changes, so the indexes
// that its methods return all refer to one list, [Snapshot.Nodes].
type Snapshot struct {
	table      *Table
	down       []bool
	live       int   // nodes that are up and own a point
	liveWeight int64 // the sum of their loadWeight
	failure    error // why no lookup can succeed, if so
}

// Snapshot pairs the table with a down mark for each node. Nodes past the end of down are up.
func (t *Table) Snapshot(down []bool) *Snapshot {
	s := &Snapshot{table: t, down: make([]bool, len(t.nodes))}
	copy(s.down, down)
	for i, m := range t.members {
		if m.owned > 0 && !s.down[i] {
			s.live++
			s.liveWeight += m.loadWeight()
		}
	}
	switch {
	case len(t.nodes) == 0:
		s.failure = ErrEmpty
	case t.points == 0:
		s.failure = ErrNoPoints
	case s.live == 0:
		s.failure = ErrAllDown
	}
	return s
}

func (s *Snapshot) withTable(table *Table) *Snapshot {
	if table == s.table {
		return s
	}
	down := make([]bool, len(table.nodes))
	for i, origin := range table.origins {
		down[i] = origin >= 0 && s.down[origin]
	}
	return table.Snapshot(down)
}

func (s *Snapshot) withMark(index int, down bool) (*Snapshot, error) {
	if err := s.table.checkIndex(index); err != nil {
		return nil, err
	}
	marks := slices.Clone(s.down)
	marks[index] = down
	return s.table.Snapshot(marks), nil
}

// Options returns the ring's options, with the defaults filled in.
func (s *Snapshot) Options() Options { return s.table.options }

// Nodes returns a copy of the list, in the order of adding.
func (s *Snapshot) Nodes() []Node { return slices.Clone(s.table.nodes) }

// Down reports whether the node at an index is marked down.
func (s *Snapshot) Down(index int) bool { return index >= 0 && index < len(s.down) && s.down[index] }

// Fingerprint tells whether two clients see the same ring.
func (s *Snapshot) Fingerprint() Fingerprint { return Fingerprint(s.table.fingerprint) }

// Hash returns the layout's hash of key, in 32 or 64 bits as the layout has it.
func (s *Snapshot) Hash(key string) uint64 { return s.table.hash.value(s.table.keyPosition(key)) }

// Points yields the hash and the node's index of every point, ascending. The losers of a
// collision follow its winner. In the slots layout a point is a slot, with its lowest hash.
func (s *Snapshot) Points() iter.Seq2[uint64, int] {
	return func(yield func(uint64, int) bool) {
		t := s.table
		for point := range t.points {
			if !yield(t.hash.value(t.position(point)), int(t.owner(point)&nodeMask)) {
				return
			}
		}
	}
}
