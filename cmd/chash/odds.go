package main

import (
	"github.com/chash/chash/cmd/chash/internal/nodelist"
	"github.com/chash/chash/cmd/chash/internal/samples"
)

const beyondLuck = 1e-6

// odds has the chance that a wrong layout matches all the samples so far.
type odds struct {
	chance     float64
	list       *nodelist.List
	liveWeight float64
	seen       map[string]bool
}

func newOdds(list *nodelist.List) *odds {
	o := &odds{chance: 1, list: list, seen: map[string]bool{}}
	for _, entry := range list.Entries {
		if !entry.Down {
			o.liveWeight += float64(max(entry.Weight, 1))
		}
	}
	return o
}

// add passes over repeats, which prove nothing more. Once the odds are settled, no more keys need remembering.
func (o *odds) add(sample samples.Sample) {
	if !o.seen[sample.Key] && len(o.seen) < 1000 {
		o.seen[sample.Key] = true
		o.chance *= min(float64(max(o.list.Entries[sample.Node].Weight, 1))/o.liveWeight, 1)
	}
}

// isProof reports whether a layout that matches all of some samples must be the right one.
func isProof(list *nodelist.List, set []samples.Sample) bool {
	o := newOdds(list)
	for _, sample := range set {
		o.add(sample)
	}
	return o.chance <= beyondLuck
}
