// Package ring is consistent hashing: it maps keys to nodes so that a change to the nodes moves
// few keys.
//
// Most layouts turn each node into many points on a circle of hash values, and a key belongs to the
// first point at or after its own hash.
//
// Start with [New]. A [Ring] swaps in a new [Snapshot] at each change, so lookups never wait. A
// snapshot also measures balance, and [Compare] tells what moves between two.
//
// # Only for the C library
//
// [Table], [NewTable], [OpenTable], [Memory], [CheckCount] and [ErrNoMemory] let libchash.so keep
// tables in memory of its own. A Go program needs none of them.
package ring

import (
	"sync"
	"sync/atomic"

	"github.com/chash/chash/internal/hashes"
)

// Node is a member of a ring. Its share of the keys follows its weight; in most layouts weight 0
// gets none. An empty name is an unnamed shard, in the layouts that have them.
type Node struct {
	Name   string
	Weight int
}

// Nodes returns a node of weight 1 for each name.
func Nodes(names ...string) []Node {
	nodes := make([]Node, len(names))
	for i, name := range names {
		nodes[i] = Node{Name: name, Weight: 1}
	}
	return nodes
}

// Ring is a changing list of nodes. It is safe for concurrent use, and a change that fails leaves it
// as it was. The zero Ring is empty, with the default options; [New] takes others.
type Ring struct {
	current  atomic.Pointer[Snapshot] // Get leaves a nil to the Snapshot, to stay small enough to inline
	changing sync.Mutex
	loads    loads
}

// New returns a ring of the given nodes. The zero Options are the default ring.
func New(options Options, nodes ...Node) (*Ring, error) {
	empty, err := NewTable(options, nil)
	if err != nil {
		return nil, err
	}
	r := &Ring{}
	r.current.Store(empty.Snapshot(nil))
	if err := r.Set(nodes); err != nil {
		return nil, err
	}
	return r, nil
}

// Snapshot returns the ring as it is now. Later changes do not affect it.
func (r *Ring) Snapshot() *Snapshot { return r.current.Load().orEmpty() }

// Get returns the name of the live node that owns key.
func (r *Ring) Get(key string) (string, error) { return r.current.Load().Get(key) }

// GetBytes is Get for a key held as bytes.
func (r *Ring) GetBytes(key []byte) (string, error) { return r.current.Load().Get(hashes.Text(key)) }

// GetN returns up to n distinct live nodes for key, the owner first.
func (r *Ring) GetN(key string, n int) ([]string, error) { return r.Snapshot().GetN(key, n) }

// AppendN is [Snapshot.AppendN] on the ring as it is now.
func (r *Ring) AppendN(names []string, key string, n int) ([]string, error) {
	return r.current.Load().AppendN(names, key, n)
}

// GetMany appends the owner of each key to names. On a large ring it is faster than Get.
func (r *Ring) GetMany(names, keys []string) ([]string, error) {
	return r.Snapshot().GetMany(names, keys)
}

// Add appends a node to the list, or sets the weight of a member.
func (r *Ring) Add(name string, weight int) error {
	return r.edit(func(t *Table) (*Table, error) { return t.Add(Node{name, weight}) })
}

// Remove takes the named node out of the list.
func (r *Ring) Remove(name string) error {
	return r.edit(func(t *Table) (*Table, error) {
		index, err := t.indexOf(name)
		if err != nil {
			return nil, err
		}
		return t.Remove(index)
	})
}

// RemoveAt is Remove by place in the list, which reaches unnamed shards too.
func (r *Ring) RemoveAt(index int) error {
	return r.edit(func(t *Table) (*Table, error) { return t.Remove(index) })
}

// Set replaces the whole list in one step. Nodes that stay keep their down marks and zones.
func (r *Ring) Set(nodes []Node) error {
	return r.edit(func(t *Table) (*Table, error) { return t.Set(nodes) })
}

// SetDown marks a node down or up. The keys of a down node go to the next live one on the ring.
func (r *Ring) SetDown(name string, down bool) error {
	return r.swap(func(s *Snapshot) (*Snapshot, error) {
		index, err := s.table.indexOf(name)
		if err != nil {
			return nil, err
		}
		return s.withMark(index, down)
	})
}

// SetDownAt is SetDown by place in the list, which reaches unnamed shards too.
func (r *Ring) SetDownAt(index int, down bool) error {
	return r.swap(func(s *Snapshot) (*Snapshot, error) { return s.withMark(index, down) })
}

func (r *Ring) edit(change func(*Table) (*Table, error)) error {
	return r.swap(func(s *Snapshot) (*Snapshot, error) {
		next, err := change(s.table)
		if err != nil {
			return nil, err
		}
		return s.withTable(next), nil
	})
}

func (r *Ring) swap(change func(*Snapshot) (*Snapshot, error)) error {
	r.changing.Lock()
	defer r.changing.Unlock()
	next, err := change(r.Snapshot())
	if err == nil {
		r.current.Store(next)
	}
	return err
}
