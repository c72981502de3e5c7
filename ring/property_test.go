package ring_test

import (
	"bytes"
	"cmp"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/chash/chash/ring"
	"github.com/chash/chash/test/support/vectors"
)

func TestMain(m *testing.M) { os.Exit(vectors.RunSeeded(m)) }

// forEachLayout checks a property of random rings.
func forEachLayout(t *testing.T, property func(*rapid.T, ring.LayoutInfo, *ring.Ring)) {
	for _, layout := range ring.Layouts() {
		t.Run(layout.Name, func(t *testing.T) {
			t.Parallel()
			rapid.Check(t, func(t *rapid.T) {
				property(t, layout, must(ring.New(vectors.DrawOptions(t, layout), vectors.DrawNodes(t, layout)...)))
			})
		})
	}
}

func markSomeDown(t *rapid.T, r *ring.Ring) *ring.Snapshot {
	for i := range r.Snapshot().Nodes() {
		check(r.SetDownAt(i, rapid.IntRange(0, 3).Draw(t, "down if 3") == 3))
	}
	return r.Snapshot()
}

func TestChangesEqualAFreshBuild(t *testing.T) {
	forEachLayout(t, func(t *rapid.T, layout ring.LayoutInfo, r *ring.Ring) {
		for range 5 {
			list := r.Snapshot().Nodes()
			switch change := rapid.IntRange(0, 3).Draw(t, "change"); {
			case change == 0 && len(list) > 0:
				index := rapid.IntRange(0, len(list)-1).Draw(t, "index")
				check(r.RemoveAt(index))
				list = slices.Delete(list, index, index+1)
			case change == 1:
				list = vectors.DrawNodes(t, layout)
				check(r.Set(list))
			case change == 2:
				list = rapid.Permutation(list).Draw(t, "order")
				check(r.Set(list))
			default:
				node := vectors.DrawNode(t, layout)
				check(r.Add(node.Name, node.Weight))
				if i := slices.IndexFunc(list, func(n ring.Node) bool { return n.Name == node.Name }); i >= 0 && node.Name != "" {
					list[i] = node
				} else {
					list = append(list, node)
				}
			}
			if fresh := must(ring.New(r.Snapshot().Options(), list...)); !bytes.Equal(r.Block(), fresh.Block()) {
				t.Fatalf("the table differs from a fresh build of %+v", list)
			}
		}
	})
}

func TestStableLayoutsMoveKeysOfTheChangedNodeOnly(t *testing.T) {
	forEachLayout(t, func(t *rapid.T, layout ring.LayoutInfo, r *ring.Ring) {
		before, node := r.Snapshot(), vectors.DrawNode(t, layout)
		renumbers := slices.ContainsFunc(before.Nodes(), func(n ring.Node) bool { return n.Name == "" })
		if renumbers || !rapid.Bool().Draw(t, "remove") || r.Remove(node.Name) != nil {
			check(r.Add(node.Name, node.Weight))
		}
		change, err := ring.Compare(before, r.Snapshot())
		if err != nil {
			return // one side has no live node, so no key moves between nodes
		}
		movement := change.Sample(slices.Values(vectors.Keys(100)))
		if before.HasArcs() {
			movement = must(change.Exact())
		}
		if movement.Least > movement.Moved || movement.Moved > 1 {
			t.Fatalf("impossible figures: %+v", movement)
		}
		for _, flow := range movement.Flows {
			from, to := before.Nodes()[flow.From].Name, r.Snapshot().Nodes()[flow.To].Name
			if layout.Stable && from != node.Name && to != node.Name {
				t.Fatalf("changing %q moved keys from %q to %q", node.Name, from, to)
			}
		}
	})
}

// scan is the rule of placement with no index: the distinct live nodes from the key's point on.
func scan(s *ring.Snapshot, hashes []uint64, nodes []int, key string) (walk []int) {
	if s.Options().Layout == "rendezvous" {
		return byFallingScore(s, key)
	}
	for _, point := range visits(s.Options().Layout, hashes, s.Hash(key)) {
		if node := nodes[point]; !s.Down(node) && !slices.Contains(walk, node) {
			walk = append(walk, node)
		}
	}
	return walk
}

// visits returns every point, in the order in which a key of that hash meets them.
func visits(layout string, hashes []uint64, hash uint64) []int {
	if layout == "php-memcache" {
		hash = hash % 1024 * 4194303
	}
	start := slices.IndexFunc(hashes, func(point uint64) bool { return point >= hash })
	switch {
	case layout == "slots" && len(hashes) > 0:
		start = int(hash / hashes[1])
	case start < 0 && (layout == "php-crc32" || layout == "varnish"):
		start = len(hashes) - 1
	case start < 0:
		start = 0
	}
	order := make([]int, len(hashes))
	for i := range order {
		order[i] = (start + i) % len(hashes)
	}
	switch layout {
	case "predis", "dalli":
		slices.SortFunc(order, func(a, b int) int { return cmp.Compare(uint32(hash-hashes[a]), uint32(hash-hashes[b])) })
	case "haproxy", "haproxy-3.0":
		// The nearest first, then the side below, where the last listed of a collision comes first.
		rank := func(point int) []int64 {
			if offset := int64(int32(hashes[point] - hash)); offset < 0 {
				return []int64{-offset, 0, int64(-point)}
			} else {
				return []int64{offset, 1, int64(point)}
			}
		}
		slices.SortFunc(order, func(a, b int) int { return slices.Compare(rank(a), rank(b)) })
	}
	return order
}

// winningPoints leaves out the losers of collisions, unless they serve.
func winningPoints(s *ring.Snapshot) (hashes []uint64, nodes []int) {
	layout := s.Options().Layout
	for hash, node := range s.Points() {
		if len(hashes) == 0 || hash != hashes[len(hashes)-1] || strings.HasPrefix(layout, "haproxy") || layout == "varnish" {
			hashes, nodes = append(hashes, hash), append(nodes, node)
		} else if layout == "predis" || layout == "dalli" {
			nodes[len(nodes)-1] = node
		}
	}
	return hashes, nodes
}

func TestLookupsAndReplicasEqualALinearScan(t *testing.T) {
	forEachLayout(t, func(t *rapid.T, _ ring.LayoutInfo, r *ring.Ring) {
		s := markSomeDown(t, r)
		hashes, nodes := winningPoints(s)
		if !slices.IsSorted(hashes) {
			t.Fatal("the points are out of order")
		}
		n := rapid.IntRange(1, 9).Draw(t, "replicas")
		for _, key := range vectors.DrawKeys(t) {
			want := scan(s, hashes, nodes, key)
			owner, err := s.Index(key)
			if (err != nil) != (len(want) == 0) || err == nil && owner != want[0] {
				t.Fatalf("%q: got %d, %v; want the first of %v", key, owner, err, want)
			}
			if replicas, _ := s.IndexN(nil, key, n); !slices.Equal(replicas, want[:min(n, len(want))]) {
				t.Fatalf("%q: %d replicas are %v; the walk is %v", key, n, replicas, want)
			}
		}
	})
}

func placeInArcs(s *ring.Snapshot, key string) uint64 {
	switch options := s.Options(); {
	case slices.Contains([]string{"ring", "slots", "jedis", "grpc", "envoy"}, options.Layout):
		return s.Hash(key)
	case options.Layout == "php-memcache":
		return s.Hash(key) << (64 - 10)
	case options.Hash == "crc":
		return s.Hash(key) << (64 - 15)
	}
	return s.Hash(key) << 32
}

func TestArcsTileTheCircleAndAgreeWithLookups(t *testing.T) {
	forEachLayout(t, func(t *rapid.T, _ ring.LayoutInfo, r *ring.Ring) {
		s := markSomeDown(t, r)
		arcs := slices.Collect(s.Arcs())
		if _, err := s.Get(""); err != nil || !s.HasArcs() {
			if len(arcs) > 0 {
				t.Fatalf("%d arcs though %v", len(arcs), err)
			}
			return
		}
		next := uint64(0)
		for _, arc := range arcs {
			if arc.First != next || arc.Last < arc.First {
				t.Fatalf("%+v follows %d", arc, next)
			}
			next = arc.Last + 1
		}
		if arcs[len(arcs)-1].Last != math.MaxUint64 {
			t.Fatal("the circle is open")
		}
		for _, key := range vectors.DrawKeys(t) {
			position := placeInArcs(s, key)
			arc := arcs[slices.IndexFunc(arcs, func(a ring.Arc) bool { return a.Last >= position })]
			if owner := must(s.Index(key)); owner != arc.Node {
				t.Fatalf("%q goes to %d but lies in %+v", key, owner, arc)
			}
		}
	})
}

func TestEqualFingerprintsMeanEqualPlacement(t *testing.T) {
	forEachLayout(t, func(t *rapid.T, layout ring.LayoutInfo, r *ring.Ring) {
		before := r.Snapshot()
		check(r.Set(rapid.Permutation(before.Nodes()).Draw(t, "order")))
		if before.Fingerprint() != r.Snapshot().Fingerprint() {
			if layout.Name == "ring" || layout.Name == "slots" || layout.Name == "rendezvous" {
				t.Fatal("the order of the list changed the fingerprint")
			}
		} else if !slices.Equal(namedPoints(before), namedPoints(r.Snapshot())) {
			t.Fatal("two placements have one fingerprint")
		}
	})
}

type namedPoint struct {
	hash uint64
	name string
}

func namedPoints(s *ring.Snapshot) (points []namedPoint) {
	nodes := s.Nodes()
	for hash, node := range s.Points() {
		points = append(points, namedPoint{hash, nodes[node].Name})
	}
	return points
}
