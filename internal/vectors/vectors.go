// Package vectors gives tests the placements recorded in testdata/vectors.
package vectors

import (
	"encoding/json"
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
	data, err := os.ReadFile(filepath.Join(filepath.Dir(here), "..", "..", "testdata", "vectors", name+".json"))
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
		Hash          string
		Points, Slots int
		HashTag       string `json:"hash_tag"`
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
	for _, layout := range ring.Layouts() {
		var file struct{ Cases []recordedCase }
		if Decode(t, layout.Name, &file); len(file.Cases) == 0 {
			t.Fatalf("layout %s has no vectors", layout.Name)
		}
		for _, recorded := range file.Cases {
			o := recorded.Options
			c := Case{Title: layout.Name + ": " + recorded.Title, Keys: recorded.Keys, Owners: recorded.Owners}
			c.Options = ring.Options{Layout: layout.Name, Hash: o.Hash, Points: o.Points, Slots: o.Slots, HashTag: o.HashTag}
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
