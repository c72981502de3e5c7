package ring

import (
	"slices"

	"github.com/chash/chash/internal/fault"
	"github.com/chash/chash/internal/table"
)

// Up to here, searching the replicas beats allocating a set.
const fewReplicas = 32

// Get returns the name of the live node that owns key.
func (s *Snapshot) Get(key string) (string, error) {
	if s = s.orEmpty(); s.points.CanGuess(key) {
		if node := uint(s.points.Guess(key)); node < uint(len(s.down)) && !s.down[node] {
			return s.nodes[node].Name, nil
		}
	}
	if s.failure != nil {
		return "", s.failure
	}
	return s.nodes[s.points.Owner(key, s.down)].Name, nil
}

// Index is Get with the node's index in place of its name, which tells unnamed shards apart.
func (s *Snapshot) Index(key string) (int, error) {
	if s = s.orEmpty(); s.points.CanGuess(key) {
		if node := uint(s.points.Guess(key)); node < uint(len(s.down)) && !s.down[node] {
			return int(node), nil
		}
	}
	if s.failure != nil {
		return 0, s.failure
	}
	return s.points.Owner(key, s.down), nil
}

// Locate returns the place among [Snapshot.Points] of the point that key lands on, whether or not
// its node is down.
func (s *Snapshot) Locate(key string) (int, error) {
	if s = s.orEmpty(); s.points.PointCount() == 0 {
		return 0, s.failure
	}
	return s.points.Locate(key), nil
}

// GetN returns up to n distinct live nodes for key, the owner first.
func (s *Snapshot) GetN(key string, n int) ([]string, error) {
	names, err := s.AppendN([]string{}, key, n)
	if err != nil {
		return nil, err
	}
	return names, nil
}

// AppendN appends the nodes of GetN to names, or none on an error. If names has room it allocates
// nothing, unless n is over 32 or a rendezvous walk is long.
func (s *Snapshot) AppendN(names []string, key string, n int) ([]string, error) {
	var room [fewReplicas]int
	indexes, err := s.IndexN(room[:0], key, n)
	names = slices.Grow(names, len(indexes))
	for _, index := range indexes {
		names = append(names, s.nodes[index].Name)
	}
	return names, err
}

func (s *Snapshot) named(indexes []int, err error) ([]string, error) {
	if err != nil {
		return nil, err
	}
	names := make([]string, len(indexes))
	for i, index := range indexes {
		names[i] = s.nodes[index].Name
	}
	return names, nil
}

// IndexN is GetN with indexes in place of names, appended to indexes.
func (s *Snapshot) IndexN(indexes []int, key string, n int) ([]int, error) {
	if n < 0 {
		return indexes, fault.Invalid("the number of replicas, %d, is negative", n)
	}
	if s = s.orEmpty(); s.failure != nil || n == 0 {
		return indexes, s.failure
	}
	start, n := len(indexes), min(n, s.live)
	indexes = slices.Grow(indexes, n)
	var taken []bool
	if n > fewReplicas {
		taken = make([]bool, len(s.down))
	}
	walk := s.points.Walk(key)
	for len(indexes) < start+n {
		node := walk.Next(s.down)
		if taken != nil {
			if taken[node] {
				continue
			}
			taken[node] = true
		} else if slices.Contains(indexes[start:], node) {
			continue
		}
		indexes = append(indexes, node)
	}
	return indexes, nil
}

// GetMany appends the owner of each key to names. On a large ring it is faster than Get.
func (s *Snapshot) GetMany(names, keys []string) ([]string, error) {
	if s = s.orEmpty(); s.failure != nil {
		return names, s.failure
	}
	var owners [table.BatchSize]int
	names = slices.Grow(names, len(keys))
	for batch := range slices.Chunk(keys, len(owners)) {
		s.points.Owners(&owners, batch, s.down)
		for _, node := range owners[:len(batch)] {
			names = append(names, s.nodes[node].Name)
		}
	}
	return names, nil
}
