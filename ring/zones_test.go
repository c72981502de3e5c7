package ring_test

import (
	"cmp"
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/chash/chash/ring"
	"github.com/chash/chash/test/support/vectors"
)

// byTurns is the rule as the manual states it, on the key's whole walk.
func byTurns(s *ring.Snapshot, key string) []int {
	walk, _ := s.IndexN(nil, key, ring.MaxNodes) // with no live node there is no walk
	turns, met := map[int]int{}, map[string]int{}
	for _, node := range walk {
		if zone := s.Zone(node); zone != "" {
			turns[node] = met[zone]
			met[zone]++
		}
	}
	slices.SortStableFunc(walk, func(a, b int) int { return cmp.Compare(turns[a], turns[b]) })
	return walk
}

// wantEvenZones fails if a zone with a node left has two copies fewer than another.
func wantEvenZones(t *rapid.T, s *ring.Snapshot, replicas, left []int) {
	copies, most := map[string]int{}, 0
	for _, node := range replicas {
		if zone := s.Zone(node); zone != "" {
			copies[zone]++
			most = max(most, copies[zone])
		}
	}
	for _, node := range left {
		if copies[s.Zone(node)] < most-1 {
			t.Fatalf("%v has %d copies in one zone, and leaves out node %d", replicas, most, node)
		}
	}
}

func TestReplicasAcrossZonesFollowTheRule(t *testing.T) {
	forEachLayout(t, func(t *rapid.T, _ ring.LayoutInfo, r *ring.Ring) {
		plain := markSomeDown(t, r)
		check(r.SetZones(vectors.DrawZones(t, len(plain.Nodes()))))
		s := r.Snapshot()
		if s.Fingerprint() != plain.Fingerprint() {
			t.Fatal("zones altered the fingerprint")
		}
		for _, key := range vectors.Keys(3) {
			walk, failure := plain.IndexN(nil, key, 9)
			if zoned, _ := s.IndexN(nil, key, 9); !slices.Equal(zoned, walk) {
				t.Fatalf("%q: zones changed the walk from %v to %v", key, walk, zoned)
			}
			want := byTurns(s, key)
			for n := range len(want) + 2 {
				got, err := s.IndexAcrossZones(nil, key, n)
				if (err == nil) != (failure == nil) || !slices.Equal(got, want[:min(n, len(want))]) || len(got) > 0 && got[0] != walk[0] {
					t.Fatalf("%q: %d replicas are %v, %v; the order is %v", key, n, got, err, want)
				}
				wantEvenZones(t, s, got, want[len(got):])
			}
		}
	})
}

func TestALeavingNodeChangesOnlyTheSetsThatHeldIt(t *testing.T) {
	// slots is stable, but its walk is not.
	for _, layout := range []string{"ring", "nginx", "rendezvous"} {
		t.Run(layout, rapid.MakeCheck(func(t *rapid.T) {
			nodes := vectors.Servers(rapid.IntRange(2, 12).Draw(t, "nodes"))
			r := must(ring.New(ring.Options{Layout: layout}, nodes...))
			check(r.SetZones(vectors.DrawZones(t, len(nodes))))
			before, leaver, n := r.Snapshot(), rapid.SampledFrom(nodes).Draw(t, "leaver").Name, rapid.IntRange(1, 6).Draw(t, "replicas")
			check(r.Remove(leaver))
			for _, key := range vectors.Keys(20) {
				now := must(r.GetAcrossZones(key, n))
				for _, name := range must(before.GetAcrossZones(key, n)) {
					if name != leaver && !slices.Contains(now, name) {
						t.Fatalf("%q: when %s left, %s lost its copy", key, leaver, name)
					}
				}
			}
		}))
	}
}

func TestAZoneStaysWithItsNode(t *testing.T) {
	r := must(ring.New(ring.Options{Layout: "shards"}, ring.Nodes("a", "", "b", "c")...))
	expect := func(want string) {
		t.Helper()
		var zones []string
		for i := range r.Snapshot().Nodes() {
			zones = append(zones, r.Snapshot().Zone(i))
		}
		if got := fmt.Sprintf("%q", zones); got != want {
			t.Fatalf("the zones are %s, want %s", got, want)
		}
	}
	given := []string{"x", "y", "z", ""}
	check(r.SetZones(given))
	given[0] = "changed by the caller"
	check(r.SetZone("c", "x"))
	check(r.SetZone("b", ""))
	check(r.SetDown("a", true))
	check(r.Add("a", 3))
	expect(`["x" "y" "" "x"]`)
	check(r.Set(ring.Nodes("d", "c", "a", "")))
	expect(`["" "x" "x" "y"]`)
	check(r.Remove("c"))
	wantError(t, r.SetZone("c", "x"), ring.ErrNotMember, `"c"`)
	wantError(t, r.SetZones([]string{"x"}), ring.ErrInvalid, "1 zones", "3 nodes")
	check(r.Add("c", 1))
	expect(`["" "x" "y" ""]`)
	_, err := r.GetAcrossZones("k", -1)
	wantError(t, err, ring.ErrInvalid, "negative")
}

func TestALightZoneAmongManyNodesIsFound(t *testing.T) {
	for _, options := range []ring.Options{{Points: 2}, {Layout: "rendezvous"}} {
		nodes, zones := vectors.Servers(10_000), make([]string, 10_000)
		for i := range nodes {
			nodes[i].Weight, zones[i] = 4, fmt.Sprint(i%2)
		}
		nodes[77].Weight, zones[77] = 1, "light"
		r := must(ring.New(options, nodes...))
		check(r.SetZones(zones))
		for _, key := range vectors.Keys(3) {
			want := byTurns(r.Snapshot(), key)
			for _, n := range []int{3, 33, len(nodes)} {
				if got := must(r.Snapshot().IndexAcrossZones([]int{-1}, key, n)); !slices.Equal(got[1:], want[:n]) || !slices.Contains(got, 77) {
					t.Errorf("%s: %d replicas of %q begin %v, want %v", options, n, key, got[1:4], want[:3])
				}
			}
		}
	}
}
