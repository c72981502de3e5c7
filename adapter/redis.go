package adapter

import (
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/chash/chash/ring"
)

// RedisHash makes the ConsistentHash of go-redis's Ring. It is safe for concurrent use.
type RedisHash struct {
	options ring.Options
	listed  []ring.Node
	failure atomic.Pointer[error]
}

// NewRedisHash checks the options and the nodes, which are named as the keys of RingOptions.Addrs.
//
// Listing nodes is optional. It gives them weights and an order, and it keeps one that fails in the
// list, marked down, so that in every layout only its own keys move. Shards that are not listed
// follow in the order of their names, with weight 1.
func NewRedisHash(options ring.Options, nodes ...ring.Node) (*RedisHash, error) {
	h := &RedisHash{options: options, listed: slices.Clone(nodes)}
	if _, err := h.place(nil); err != nil {
		return nil, err
	}
	return h, nil
}

// Over returns the hash over the shards that are up, whatever their order. Call it from
// RingOptions.NewConsistentHash.
func (h *RedisHash) Over(shards []string) interface{ Get(key string) string } {
	snapshot, err := h.place(shards)
	if err == nil {
		_, err = snapshot.Get("")
	}
	h.failure.Store(&err)
	return placement{snapshot}
}

// Err returns why the shards last given to Over take no keys, or nil if they do. go-redis has no way
// to pass the cause on, and says that all shards are down.
func (h *RedisHash) Err() error {
	if err := h.failure.Load(); err != nil {
		return *err
	}
	return nil
}

func (h *RedisHash) place(shards []string) (*ring.Snapshot, error) {
	isListed := map[string]bool{}
	for _, node := range h.listed {
		isListed[node.Name] = true
	}
	live := slices.Compact(slices.Sorted(slices.Values(shards)))
	unlisted := slices.DeleteFunc(slices.Clone(live), func(name string) bool { return isListed[name] })
	nodes := slices.Concat(h.listed, ring.Nodes(unlisted...))
	if slices.ContainsFunc(nodes, func(node ring.Node) bool { return node.Name == "" }) {
		return nil, fmt.Errorf("%w: go-redis cannot use a shard that has no name", ring.ErrInvalid)
	}
	r, err := ring.New(h.options, nodes...)
	for index, node := range h.listed {
		if _, isUp := slices.BinarySearch(live, node.Name); !isUp && err == nil {
			err = r.SetDownAt(index, true)
		}
	}
	if err != nil {
		return nil, err
	}
	return r.Snapshot(), nil
}

type placement struct{ snapshot *ring.Snapshot }

// Get returns no name when no shard can take the key, as go-redis expects.
func (p placement) Get(key string) (shard string) {
	if p.snapshot != nil {
		shard, _ = p.snapshot.Get(key) // Over has kept the error
	}
	return shard
}
