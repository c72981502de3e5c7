// Package vectors gives tests the placements recorded in testdata/vectors.
package vectors

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/chash/chash/ring"
)

// Case is one ring, with the index of the node that owns each key.
type Case struct {
	Title   string
	Options ring.Options
	Nodes   []ring.Node
	Down    []int
	Keys    []string
	Owners  []int
}

// Decode reads one file of testdata/vectors.
func Decode(t testing.TB, name string, into any) {
	t.Helper()
	_, here, _, _ := runtime.Caller(0)
	data, err := os.ReadFile(filepath.Join(filepath.Dir(here), "..", "..", "..", "testdata", "vectors", name+".json"))
	if err == nil {
		err = json.Unmarshal(data, into)
	}
	if err != nil {
		t.Fatal(err)
	}
}

type recordedCase struct {
	Title   string
	Options struct {
		Layout, Hash  string
		Points, Slots int
		HashTag       string `json:"hash_tag"`
		MinRingSize   int    `json:"min_ring_size"`
		MaxRingSize   int    `json:"max_ring_size"`
	}
	Nodes []struct {
		ring.Node
		Down bool
	}
	Keys   []string
	Owners []int
}

// All returns the cases of every layout. A layout without any fails the test.
func All(t testing.TB) (cases []Case) {
	t.Helper()
	var names []string
	for _, layout := range ring.Layouts() {
		names = append(names, layout.Name)
	}
	for _, name := range append(names, "twemproxy-hashes") {
		var file struct {
			Layout string
			Cases  []recordedCase
		}
		if Decode(t, name, &file); len(file.Cases) == 0 {
			t.Fatalf("%s has no vectors", name)
		}
		for _, recorded := range file.Cases {
			recorded.Options.Layout = file.Layout
			c := Case{Title: file.Layout + ": " + recorded.Title, Options: ring.Options(recorded.Options), Keys: recorded.Keys, Owners: recorded.Owners}
			for i, node := range recorded.Nodes {
				if c.Nodes = append(c.Nodes, node.Node); node.Down {
					c.Down = append(c.Down, i)
				}
			}
			cases = append(cases, c)
		}
	}
	return cases
}

// Editor is a ring in any host that Go can call.
type Editor interface {
	Add(name string, weight int) error
	Set(nodes []ring.Node) error
	RemoveAt(index int) error
	SetDownAt(index int, down bool) error
	SetZones(zones []string) error
}

// Reach gives an empty ring the case's nodes and marks, in one step or by adds and removes.
func (c Case) Reach(r Editor, stepwise bool) (err error) {
	if stepwise {
		err = r.Add("first passer-by", 1)
		for i, node := range c.Nodes {
			err = errors.Join(err, r.Add("passer-by", 1), r.Add(node.Name, node.Weight), r.RemoveAt(i+1))
		}
		err = errors.Join(err, r.RemoveAt(0))
	} else {
		err = r.Set(c.Nodes)
	}
	for _, index := range c.Down {
		err = errors.Join(err, r.SetDownAt(index, true))
	}
	return err
}
