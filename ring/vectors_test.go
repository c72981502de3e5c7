package ring_test

import (
	"testing"

	"github.com/chash/chash/ring"
	"github.com/chash/chash/test/support/vectors"
)

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func TestVectors(t *testing.T) {
	for _, c := range vectors.All(t) {
		for way, stepwise := range map[string]bool{"set": false, "added and removed": true} {
			t.Run(c.Title+"/"+way, func(t *testing.T) {
				r := must(ring.New(c.Options))
				check(c.Reach(r, stepwise))
				names := must(r.GetMany(nil, c.Keys))
				for i, key := range c.Keys {
					want := c.Owners[i]
					if got := must(r.Snapshot().Index(key)); got != want {
						t.Fatalf("%q went to node %d, want %d", key, got, want)
					}
					if name := c.Nodes[want].Name; must(r.Get(key)) != name || names[i] != name {
						t.Fatalf("%q: Get or GetMany did not name %q", key, name)
					}
				}
			})
		}
	}
}
