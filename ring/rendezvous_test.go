package ring_test

import (
	"cmp"
	"slices"
	"testing"

	"github.com/cespare/xxhash/v2"
	"pgregory.net/rapid"

	"github.com/chash/chash/ring"
	"github.com/chash/chash/test/support/vectors"
)

// byFallingScore is the walk of rendezvous as the manual states it.
func byFallingScore(s *ring.Snapshot, key string) (walk []int) {
	nodes := s.Nodes()
	scores := make([]uint64, len(nodes))
	for i, node := range nodes {
		for seed := range uint64(node.Weight) {
			digest := xxhash.NewWithSeed(seed)
			must(digest.WriteString(node.Name))
			x := s.Hash(key) ^ digest.Sum64()
			x ^= x >> 12
			x ^= x << 25
			x ^= x >> 27
			scores[i] = max(scores[i], x*2685821657736338717)
		}
		if node.Weight > 0 && !s.Down(i) {
			walk = append(walk, i)
		}
	}
	slices.SortFunc(walk, func(a, b int) int {
		return cmp.Or(cmp.Compare(scores[b], scores[a]), cmp.Compare(nodes[a].Name, nodes[b].Name))
	})
	return walk
}

func TestRendezvousGivesATieToTheLowerName(t *testing.T) {
	twins := vectors.Twins()
	if xxhash.Sum64String(twins[0].Name) != xxhash.Sum64String(twins[1].Name) {
		t.Fatal("the twins' draws differ")
	}
	for range 2 {
		slices.Reverse(twins)
		s := snapshot("rendezvous", slices.Concat(twins, vectors.Servers(9)))
		for _, key := range vectors.Keys(100) {
			if got, want := must(s.IndexN(nil, key, 11)), byFallingScore(s, key); !slices.Equal(got, want) || must(s.Index(key)) != want[0] {
				t.Fatalf("%q: the walk is %v, want %v", key, got, want)
			}
		}
	}
}

func TestRendezvousReplicasAreTheOrderOfSuccession(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r := must(ring.New(ring.Options{Layout: "rendezvous"}, vectors.DrawNodes(t, ring.LayoutInfo{Weighted: true})...))
		key := rapid.String().Draw(t, "key")
		heirs, _ := r.GetN(key, ring.MaxNodes) // there may be none
		for _, heir := range heirs {
			if owner := must(r.Get(key)); owner != heir {
				t.Fatalf("%q took the key, and not %q", owner, heir)
			}
			check(r.Remove(heir))
		}
	})
}

func TestRendezvousHasSharesButNoArcs(t *testing.T) {
	r := must(ring.New(ring.Options{Layout: "rendezvous"}, ring.Node{Name: "a", Weight: 1}, ring.Node{Name: "b", Weight: 3},
		ring.Node{Name: "c", Weight: 4}, ring.Node{Name: "drained"}))
	before := r.Snapshot()
	check(r.SetDown("c", true))
	after, circle := r.Snapshot(), snapshot("envoy", ring.Nodes("a", "b")) // which hashes keys alike
	if stats := after.Stats(); !slices.Equal(after.Shares(), []float64{0.25, 0.75, 0, 0}) || stats.PeakToMean != 1 || stats.Points != 8 {
		t.Errorf("the stats are %+v", stats)
	}
	if after.HasArcs() || len(slices.Collect(after.Arcs())) > 0 || !circle.HasArcs() {
		t.Error("it has arcs, or a circle has none")
	}
	for _, pair := range [][2]*ring.Snapshot{{before, after}, {circle, after}, {before, circle}} {
		_, err := must(ring.Compare(pair[0], pair[1])).Exact()
		wantError(t, err, ring.ErrIncomparable, "no arcs")
	}
	movement := must(ring.Compare(before, after)).Sample(slices.Values(vectors.Keys(40000)))
	wantNear(t, "moved", movement.Moved, 0.5, 0.01)
	wantNear(t, "moved to the heavier", movement.Flows[0].Share, 0.375, 0.01)
}

func TestRendezvousLimitsTheSumOfTheWeights(t *testing.T) {
	r := must(ring.New(ring.Options{Layout: "rendezvous"}, ring.Node{Name: "a", Weight: 1 << 17}))
	wantError(t, r.Add("b", 1), ring.ErrLimit, "131072")
}
