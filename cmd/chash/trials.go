package main

import (
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strings"

	"github.com/chash/chash/cmd/chash/internal/display"
	"github.com/chash/chash/cmd/chash/internal/nodelist"
	"github.com/chash/chash/cmd/chash/internal/samples"
	"github.com/chash/chash/ring"
)

const guessedTag = "{}"

// A trial is one layout with one set of options.
type trial struct {
	Layout  string `json:"layout"`
	Options string `json:"options"`
	Matched int    `json:"matched"`
	Refusal string `json:"refusal,omitempty"` // why the layout cannot hold the list

	options  ring.Options
	untagged *trial // set when the hash tag is only a guess
}

// variants returns the options worth trying with a layout: the user's, and each hash unless the
// user chose one that the layout has.
func variants(layout ring.LayoutInfo, chosen words) (all []words) {
	given := maps.Clone(chosen)
	given["layout"] = layout.Name
	maps.DeleteFunc(given, func(key, _ string) bool { return !slices.Contains(layout.Options, key) })
	if len(layout.Hashes()) == 0 || slices.Contains(layout.Hashes(), given["hash"]) {
		return []words{given}
	}
	for _, hash := range layout.Hashes() {
		given["hash"] = hash
		all = append(all, maps.Clone(given))
	}
	return all
}

func (a *app) trials(list *nodelist.List) (trials []*trial, err error) {
	layouts, err := a.chosenLayouts()
	if err != nil {
		return nil, err
	}
	chosen := maps.Clone(a.options)
	if _, isChosen := chosen["hash_tag"]; !isChosen && list.HashTag != "" {
		chosen["hash_tag"] = list.HashTag
	}
	if hash, isChosen := chosen["hash"]; isChosen && !slices.ContainsFunc(layouts, func(l ring.LayoutInfo) bool { return slices.Contains(l.Hashes(), hash) }) {
		return nil, fmt.Errorf("unknown hash %.64q; chash layouts --json lists each layout's hashes", hash)
	}
	for _, layout := range layouts {
		for _, variant := range variants(layout, chosen) {
			options, err := variant.parse()
			if err != nil {
				return nil, err
			}
			plain := &trial{Layout: options.Layout, Options: options.String(), options: options}
			if trials = append(trials, plain); options.HashTag == "" {
				options.HashTag = guessedTag
				trials = append(trials, &trial{Layout: options.Layout, Options: options.String(), options: options, untagged: plain})
			}
		}
	}
	return trials, nil
}

// A judge runs the trials of one list. All their rings would not fit in memory, so it builds one at a time.
type judge struct {
	list     *nodelist.List
	trials   []*trial
	progress *progress

	pending      []samples.Sample
	pendingBytes int
	largestRing  int // in bytes
}

// count returns, for each trial, how many samples of each set it reproduces.
func (j *judge) count(task string, sets [][]samples.Sample) (counts [][]int) {
	defer j.progress.begin(task)()
	mayHaveTag := func(s samples.Sample) bool { return strings.Contains(s.Key, guessedTag[:1]) }
	anyHasTag := slices.ContainsFunc(sets, func(set []samples.Sample) bool { return slices.ContainsFunc(set, mayHaveTag) })
	for i, t := range j.trials {
		j.progress.update(fmt.Sprintf("%s, trial %d of %d: %s", task, i+1, len(j.trials), t.Layout))
		switch {
		case t.Refusal != "" || t.untagged != nil && t.untagged.Refusal != "":
			counts = append(counts, make([]int, len(sets)))
		case t.untagged != nil && !anyHasTag:
			counts = append(counts, counts[i-1])
		default:
			counts = append(counts, j.run(t, sets))
			runtime.GC() // or the next ring would be built beside this one
		}
	}
	return counts
}

func (j *judge) run(t *trial, sets [][]samples.Sample) []int {
	matched := make([]int, len(sets))
	r, err := j.list.Build(t.options)
	if err != nil {
		t.Refusal = err.Error()
		return matched
	}
	j.largestRing = max(j.largestRing, r.StatsOf(nil).Bytes)
	for i, set := range sets {
		for _, sample := range set {
			hashed, err := r.Hashed(sample.Key)
			if owner, _ := r.Index(hashed); err == nil && owner == sample.Node { // Build found a live node
				matched[i]++
			}
		}
	}
	return matched
}

// bestFits returns the most samples of each set that any trial reproduces.
func (j *judge) bestFits(sets [][]samples.Sample) []int {
	best := make([]int, len(sets))
	for _, counts := range j.count("choosing columns", sets) {
		for i, count := range counts {
			best[i] = max(best[i], count)
		}
	}
	return best
}

// add holds a sample back for the next batch. A batch grows with the rings, so that building them
// again for each takes a bounded part of the time.
func (j *judge) add(sample samples.Sample, number int) {
	const leastBatch, overhead = 1 << 20, 40
	sample.Key = strings.Clone(sample.Key) // which lets its line go
	j.pending, j.pendingBytes = append(j.pending, sample), j.pendingBytes+len(sample.Key)+overhead
	if j.pendingBytes > max(leastBatch, j.largestRing/3) {
		j.flush(number)
	}
}

// flush scores the samples that are held back, which end with the one of this number.
func (j *judge) flush(number int) {
	if len(j.pending) == 0 {
		return
	}
	for i, counts := range j.count(display.Count(number, "sample"), [][]samples.Sample{j.pending}) {
		j.trials[i].Matched += counts[0]
	}
	clear(j.pending)
	j.pending, j.pendingBytes = j.pending[:0], 0
}
