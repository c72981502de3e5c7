package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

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

	ring     *nodelist.Ring
	untagged *trial                // set when the hash tag is only a guess
	tagged   func() *nodelist.Ring // builds that guess's ring, which only a key with a tag needs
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
			plain := &trial{Layout: options.Layout, Options: options.String()}
			if plain.ring, err = list.Build(options); err != nil {
				plain.Refusal = err.Error()
			}
			if trials = append(trials, plain); options.HashTag == "" && err == nil {
				options.HashTag = guessedTag
				tagged := sync.OnceValue(func() *nodelist.Ring {
					r, _ := list.Build(options) // a tag plays no part in whether a list builds
					return r
				})
				trials = append(trials, &trial{Layout: options.Layout, Options: options.String(), ring: plain.ring, untagged: plain, tagged: tagged})
			}
		}
	}
	return trials, nil
}

func (t *trial) reproduces(sample samples.Sample) bool {
	r := t.ring
	if t.tagged != nil && strings.Contains(sample.Key, guessedTag[:1]) {
		r = t.tagged()
	}
	if r == nil {
		return false
	}
	owner, _ := r.Index(sample.Key) // Build found a live node
	return owner == sample.Node
}
