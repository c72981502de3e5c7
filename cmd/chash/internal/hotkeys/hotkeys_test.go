package hotkeys_test

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/chash/chash/cmd/chash/internal/hotkeys"
)

func TestCountsAreBoundedAmongMoreKeysThanCounters(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	zipf := rand.NewZipf(random, 1.3, 1, 1<<30)
	tally, exact := new(hotkeys.Tally), map[string]int{}
	add := func(key string) {
		tally.Add(key)
		exact[key]++
	}
	for range 3000 {
		add("early")
	}
	for i := range 400_000 {
		if tally.Add("once" + strconv.Itoa(i)); i > 350_000 { // these start when every counter is taken
			add(strconv.FormatUint(zipf.Uint64(), 10))
		}
	}
	hottest := tally.Hottest()
	if len(hottest) != 10 {
		t.Fatalf("got %v", hottest)
	}
	for _, key := range hottest {
		if count := exact[key.Text]; key.Least > count || key.Most < count || key.Most-key.Least > 20 {
			t.Errorf("got %+v, but it came %d times", key, count)
		}
		delete(exact, key.Text)
	}
	for key, count := range exact {
		if count > hottest[9].Most {
			t.Errorf("%s came %d times, and is missing from %v", key, count, hottest)
		}
	}
}

func TestColdKeysCostNoMemoryAndAreNotListed(t *testing.T) {
	tally, keys := new(hotkeys.Tally), make([]string, 100_000)
	for i := range keys {
		keys[i] = strconv.Itoa(i)
	}
	// The count includes the runtime's own allocations. The tally's are the same at every try.
	allocations := math.Inf(1)
	for range 3 {
		half := 0
		*tally = hotkeys.Tally{}
		allocations = min(allocations, testing.AllocsPerRun(1, func() { // the first run is not counted
			for _, key := range keys[half*50_000:][:50_000] {
				tally.Add(key)
			}
			half++
		}))
	}
	if hottest := tally.Hottest(); allocations != 0 || hottest != nil {
		t.Errorf("%v allocations, and %v", allocations, hottest)
	}
}
