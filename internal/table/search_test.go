package ring

import (
	"slices"
	"strconv"
	"testing"
)

// Similar names put java-stride's points, and shards-legacy's ten at a time, in crowded buckets.
// To show that a search does not scan one, every entry that halving would not read is made to lie.
func TestCrowdedBucketsAreHalvedNotScanned(t *testing.T) {
	for layout, crowd := range map[string]uint32{"java-stride": 100, "shards-legacy": 20} {
		var nodes []Node
		for i := range 1000 {
			nodes = append(nodes, Node{"server" + strconv.Itoa(i), 1})
		}
		r, err := New(Options{Layout: layout}, nodes...)
		if err != nil {
			t.Fatal(err)
		}
		a := r.Snapshot().table.arrays
		var first, end uint32
		for group := range len(a.groups) - 1 {
			if a.groups[group+1]-a.groups[group] > end-first {
				first, end = a.groups[group], a.groups[group+1]
			}
		}
		if end-first < crowd {
			t.Fatalf("%s: the fullest group has only %d points", layout, end-first)
		}
		position := a.position(end - 1)
		want := a.search(position)
		if a.position(want) != position || want > 0 && a.position(want-1) >= position {
			t.Fatalf("%s: point %d is not the first at its position", layout, want)
		}
		a.entries = slices.Clone(a.entries)
		start := a.start(a.bucket(position))
		for point := start + lookahead + 1; point < (start+want)/2; point++ {
			a.entries[point] = lowHalf << 32
		}
		if got := a.locate(position); got != want {
			t.Errorf("%s: got point %d, want %d", layout, got, want)
		}
	}
}
