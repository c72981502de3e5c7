package ring_test

import (
	"testing"

	"github.com/chash/chash/internal/vectors"
	"github.com/chash/chash/ring"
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
	ways := map[string]func(vectors.Case) *ring.Ring{
		"set": func(c vectors.Case) *ring.Ring { return must(ring.New(c.Options, c.Nodes...)) },
		"added and removed": func(c vectors.Case) *ring.Ring {
			r := must(ring.New(c.Options, ring.Nodes("first passer-by")...))
			for _, node := range c.Nodes {
				check(r.Add("passer-by", 1))
				check(r.Add(node.Name, node.Weight))
				check(r.Remove("passer-by"))
			}
			check(r.RemoveAt(0))
			return r
		},
	}
	for _, c := range vectors.All(t) {
		for way, build := range ways {
			t.Run(c.Title+"/"+way, func(t *testing.T) {
				r := build(c)
				for _, index := range c.Down {
					check(r.SetDownAt(index, true))
				}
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
