package ring

import (
	"iter"
	"slices"

	"github.com/chash/chash/internal/hashes"
)

// Get returns the name of the live node that owns key.
func (s *Snapshot) Get(key string) (string, error) {
	if s.failure != nil {
		return "", s.failure
	}
	return s.table.nodes[s.ownerOf(key)].Name, nil
}

// Index is Get with the node's index in place of its name, which tells unnamed shards apart.
func (s *Snapshot) Index(key string) (int, error) {
	if s.failure != nil {
		return 0, s.failure
	}
	return int(s.ownerOf(key)), nil
}

// ownerOf spells out the usual case, since each call would cost a tenth of the lookup.
func (s *Snapshot) ownerOf(key string) uint32 {
	t := s.table
	var position uint64
	if t.hash == hashMurmur64B && t.tag[0] == 0 {
		position = hashes.Murmur64B(key)
	} else {
		position = t.keyPosition(key)
	}
	if t.slotWidth == 1 {
		if node := t.slots[position>>(t.slotShift&63)]; int(node) < len(s.down) && !s.down[node] {
			return uint32(node)
		}
	}
	return s.liveOwner(t.locate(position))
}

// Locate returns the place among [Snapshot.Points] of the point that key lands on, whether or not
// its node is down.
func (s *Snapshot) Locate(key string) (int, error) {
	if s.table.points == 0 {
		return 0, s.failure
	}
	return int(s.table.locate(s.table.keyPosition(key))), nil
}

// GetN returns up to n distinct live nodes for key, the owner first.
func (s *Snapshot) GetN(key string, n int) ([]string, error) {
	indexes, err := s.IndexN(nil, key, n)
	if err != nil {
		return nil, err
	}
	names := make([]string, len(indexes))
	for i, index := range indexes {
		names[i] = s.table.nodes[index].Name
	}
	return names, nil
}

// IndexN is GetN with indexes in place of names, appended to indexes.
func (s *Snapshot) IndexN(indexes []int, key string, n int) ([]int, error) {
	if n < 0 {
		return indexes, failf(ErrInvalid, "the number of replicas, %d, is negative", n)
	}
	if s.failure != nil || n == 0 {
		return indexes, s.failure
	}
	const fewReplicas = 32 // up to here, searching the result beats allocating a set
	start, n := len(indexes), min(n, s.live)
	indexes = slices.Grow(indexes, n)
	var taken []bool
	if n > fewReplicas {
		taken = make([]bool, len(s.down))
	}
	for node := range s.walk(s.table.locate(s.table.keyPosition(key))) {
		if taken != nil {
			if taken[node] {
				continue
			}
			taken[node] = true
		} else if slices.Contains(indexes[start:], int(node)) {
			continue
		}
		if indexes = append(indexes, int(node)); len(indexes) == start+n {
			break
		}
	}
	return indexes, nil
}

// GetMany appends the owner of each key to names. It takes a batch through each step in turn, so
// that the cache misses of a large ring overlap.
func (s *Snapshot) GetMany(names, keys []string) ([]string, error) {
	if s.failure != nil {
		return names, s.failure
	}
	const batchSize = 64
	var positions [batchSize]uint64
	var points [batchSize]uint32
	t := s.table
	names = slices.Grow(names, len(keys))
	if t.slots != nil { // one load from the cache leaves nothing to overlap
		for _, key := range keys {
			names = append(names, t.nodes[s.ownerOf(key)].Name)
		}
		return names, nil
	}
	for batch := range slices.Chunk(keys, batchSize) {
		for i, key := range batch {
			positions[i] = t.keyPosition(key)
		}
		t.locateMany(points[:len(batch)], positions[:len(batch)])
		for _, point := range points[:len(batch)] {
			names = append(names, t.nodes[s.liveOwner(point)].Name)
		}
	}
	return names, nil
}

// liveOwner returns the first live node from a point on. There must be one.
func (s *Snapshot) liveOwner(point uint32) uint32 {
	for t := s.table; ; point++ {
		if point == t.points {
			point = 0
		}
		// The shadowed bit puts a node out of range.
		if node := t.owner(point); node < uint32(len(s.down)) && !s.down[node] {
			return node
		}
	}
}

// walk yields the live node of each point, once round the ring.
func (s *Snapshot) walk(point uint32) iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		t := s.table
		for range t.points {
			if node := t.owner(point); node < shadowed && !s.down[node] && !yield(node) {
				return
			}
			if point++; point == t.points {
				point = 0
			}
		}
	}
}
