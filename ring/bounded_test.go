package ring_test

import (
	"math"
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
