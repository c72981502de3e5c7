package main

import (
	"errors"
	"math/rand/v2"
	"strconv"

	"github.com/chash/chash/cmd/chash/internal/nodelist"
	"github.com/chash/chash/ring"
)

// comparison is the two sides of a change.
type comparison struct {
	*ring.Change
	before, after *nodelist.Ring
}

func (a *app) loadChange(paths []string, oldSide, newSide words) (c comparison, err error) {
	if c.before, err = a.loadRing(paths[0], oldSide, nil); err != nil {
		return c, err
	}
	if c.after, err = a.loadRing(paths[1], newSide, nil); err != nil {
		return c, err
	}
	c.Change, err = ring.ComparePaired(c.before.Snapshot, c.after.Snapshot, c.after.Origins(c.before))
	return c, err
}

const sampleSize = 1_000_000

// measure is exact where both sides hash alike. Otherwise it samples, and returns how many keys.
func (c comparison) measure() (movement ring.Movement, sampled int) {
	movement, err := c.Exact()
	if !errors.Is(err, ring.ErrIncomparable) {
		return movement, 0
	}
	// Counting keys would do badly under a weak hash, so these are random, from a fixed seed.
	random := rand.New(rand.NewPCG(1, 1))
	return c.Sample(func(yield func(string) bool) {
		for range sampleSize {
			if !yield(strconv.FormatUint(random.Uint64(), 36)) {
				return
			}
		}
	}), sampleSize
}
