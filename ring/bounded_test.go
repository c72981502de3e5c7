package ring_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/chash/chash/ring"
)

func TestAHotKeyStaysWithinEveryBound(t *testing.T) {
	weights := map[string]int{"a": 1, "b": 2, "c": 5}
	r := must(ring.New(ring.Options{}))
	for name, weight := range weights {
		check(r.Add(name, weight))
	}
	var held []string
	for total := 1; total <= 400; total++ {
		name := must(r.Acquire("hot", 1.25))
		held = append(held, name)
		if bound := math.Ceil(1.25 * float64(total*weights[name]) / 8); float64(r.Load(name)) > bound {
			t.Fatalf("%s has %d of %d, over %v", name, r.Load(name), total, bound)
		}
	}
	if owner := must(r.Get("hot")); held[0] != owner || r.Load(owner) != int(math.Ceil(1.25*400*float64(weights[owner])/8)) {
		t.Errorf("the owner, %s, has %d and is not full", owner, r.Load(owner))
	}
	check(r.Remove(held[0]))
	for _, name := range held {
		check(r.Release(name))
	}
	for name := range weights {
		wantError(t, r.Release(name), ring.ErrInvalid, "no request in flight")
	}
}

func TestAcquireSkipsTriedNodesUpToTheLast(t *testing.T) {
	r := must(ring.New(ring.Options{}, ring.Nodes("a", "b", "c")...))
	for range 30 {
		if name := must(r.Acquire("k", 1, "a", "c", "a", "gone")); name != "b" {
			t.Fatalf("got %s", name)
		}
	}
	_, err := r.Acquire("k", 1, "a", "b", "c")
	wantError(t, err, ring.ErrAllDown)
}

func TestAcquireRefusesOddFactors(t *testing.T) {
	r := must(ring.New(ring.Options{}, ring.Nodes("a")...))
	for _, factor := range []float64{0.99, -1, math.NaN(), math.Inf(1)} {
		_, err := r.Acquire("k", factor)
		wantError(t, err, ring.ErrInvalid, "factor")
	}
}

func TestANodeBelowTheFloorKeepsItsKeys(t *testing.T) {
	r := must(ring.New(ring.Options{}, ring.Nodes("a", "b", "c", "d")...))
	check(r.SetLoadFloor(3))
	owner := must(r.Get("hot"))
	for request := 1; request <= 4; request++ {
		if name := must(r.Acquire("hot", 1.25)); (name == owner) != (request <= 3) {
			t.Errorf("request %d went to %s, and %s owns the key", request, name, owner)
		}
	}
	wantError(t, r.SetLoadFloor(-1), ring.ErrInvalid, "negative")
}

// Nodes change places, leave while busy and come back, and a plain map says what should happen.
func TestLoadsFollowNamesThroughChanges(t *testing.T) {
	r, random := must(ring.New(ring.Options{Points: 8})), rand.New(rand.NewPCG(1, 2))
	loads, held := map[string]int{}, []string{}
	for change := range 1000 {
		var members []string
		for _, number := range random.Perm(8)[:1+random.IntN(6)] {
			members = append(members, strconv.Itoa(change/2+number))
		}
		check(r.Set(ring.Nodes(members...)))
		for range 10 {
			key := strconv.Itoa(random.Int())
			walk := must(r.GetN(key, len(members)))
			want := walk[slices.IndexFunc(walk, func(name string) bool { return loads[name]*len(members) <= len(held) })]
			if got := must(r.Acquire(key, 1)); got != want {
				t.Fatalf("after change %d, %q goes to %s, want %s", change, key, got, want)
			}
			held = append(held, want)
			loads[want]++
		}
		for random.Shuffle(len(held), func(i, j int) { held[i], held[j] = held[j], held[i] }); len(held) > 20; held = held[1:] {
			check(r.Release(held[0]))
			loads[held[0]]--
		}
		for name, want := range loads {
			if got := r.Load(name); got != want {
				t.Fatalf("after change %d, %s has %d in flight, want %d", change, name, got, want)
			}
		}
	}
	if kept := r.NamesWithLoads(); kept > 2*(30+6) {
		t.Errorf("%d of %d names are still kept", kept, len(loads))
	}
}

func TestLoadsAddUpBesideChanges(t *testing.T) {
	lists := [][]ring.Node{ring.Nodes("a", "b", "c"), ring.Nodes("c", "a")}
	r := must(ring.New(ring.Options{}, lists[0]...))
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() {
			for i := range 2000 {
				if name := must(r.Acquire(strconv.Itoa(i), 1.25)); i%2 == 0 {
					check(r.Release(name))
				}
			}
		})
	}
	for i := range 100 {
		check(r.Set(lists[i%2]))
	}
	group.Wait()
	if total := r.Load("a") + r.Load("b") + r.Load("c"); total != 4000 {
		t.Errorf("%d requests are in flight, want 4000", total)
	}
}
