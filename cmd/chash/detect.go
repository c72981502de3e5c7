package main

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/chash/chash/cmd/chash/internal/display"
	"github.com/chash/chash/cmd/chash/internal/nodelist"
	"github.com/chash/chash/ring"
)

func (a *app) detectCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "detect NODES SAMPLES",
		Short: "Say which layouts reproduce key<TAB>node pairs seen in a running system",
		Args:  takes(2, 2),
	}
	a.jsonFlag(cmd)
	a.rawFlag(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		list, err := a.readList(args[0])
		if err != nil {
			return err
		}
		return a.detect(list, args[1])
	}
	return cmd
}

// A trial is one layout with one set of options.
type trial struct {
	Layout  string `json:"layout"`
	Options string `json:"options"`
	Matched int    `json:"matched"`
	Refusal string `json:"refusal,omitempty"` // why the layout cannot hold the list

	snapshot *ring.Snapshot
	untagged *trial // set when the hash tag is only a guess
}

// variants returns the options worth trying with a layout: the user's, and each hash.
func (a *app) variants(layout ring.LayoutInfo) []words {
	given := maps.Clone(a.options)
	given["layout"] = layout.Name
	maps.DeleteFunc(given, func(key, _ string) bool { return !slices.Contains(layout.Options, key) })
	if _, chosen := given["hash"]; chosen || layout.Name != "ring" && layout.Name != "slots" {
		return []words{given}
	}
	other := maps.Clone(given)
	other["hash"] = "murmur3"
	return []words{given, other}
}

func newTrial(list *nodelist.List, options ring.Options) *trial {
	t := &trial{Layout: options.Layout, Options: options.String()}
	r, err := list.Build(options)
	if err == nil {
		_, err = r.Get("")
	}
	if err != nil {
		t.Refusal = err.Error()
	} else {
		t.snapshot = r.Snapshot()
	}
	return t
}

func (a *app) trials(list *nodelist.List) (trials []*trial, err error) {
	layouts, err := a.chosenLayouts()
	if err != nil {
		return nil, err
	}
	for _, layout := range layouts {
		for _, variant := range a.variants(layout) {
			options, err := variant.parse()
			if err != nil {
				return nil, err
			}
			plain := newTrial(list, options)
			if trials = append(trials, plain); options.HashTag == "" {
				options.HashTag = "{}"
				tagged := newTrial(list, options)
				tagged.untagged, trials = plain, append(trials, tagged)
			}
		}
	}
	return trials, nil
}

type detection struct {
	Samples int      `json:"samples"`
	Matches []string `json:"matches"`
	Luck    float64  `json:"chance_of_a_lucky_match"`
	Trials  []*trial `json:"trials"`
}

// score streams the samples past every trial.
func (a *app) score(list *nodelist.List, trials []*trial, path string) (report detection, err error) {
	indexes, total := map[string]int{}, 0.0
	for i, entry := range list.Entries {
		indexes[display.Label(entry.Name, i)], indexes[entry.Name] = i, i
		total += float64(max(entry.Weight, 1))
	}
	delete(indexes, "")
	report.Luck = 1
	// Repeats prove nothing more. Once the odds are settled, no more keys need remembering.
	seen := map[string]bool{}
	_, err = a.eachKey(path, false, func(line string) error {
		line = strings.TrimRight(line, "\t")
		tab := strings.LastIndexByte(line, '\t')
		key, name := line[:max(tab, 0)], line[tab+1:]
		index, listed := indexes[name]
		if !listed {
			index, listed = indexes[strings.TrimSpace(name)]
		}
		switch {
		case report.Samples == 0 && !listed && strings.EqualFold(strings.TrimSpace(key), "key"): // a header
			return nil
		case tab < 0:
			return errors.New("expected a key, a tab and a node")
		case !listed:
			return fmt.Errorf("node %+.64q is not in %s; write the key, a tab, and the name as that list has it, with no quotes", name, list.File)
		}
		if report.Samples++; !seen[key] && len(seen) < 1000 {
			seen[key] = true
			report.Luck *= float64(max(list.Entries[index].Weight, 1)) / total
		}
		for _, t := range trials {
			if t.snapshot != nil {
				if owner, _ := t.snapshot.Index(key); owner == index { // newTrial found a live node
					t.Matched++
				}
			}
		}
		return nil
	})
	if err == nil && report.Samples == 0 {
		err = fmt.Errorf("%s: the file holds no samples", path)
	}
	return report, err
}

func (a *app) detect(list *nodelist.List, samples string) error {
	trials, err := a.trials(list)
	if err != nil {
		return err
	}
	report, err := a.score(list, trials, samples)
	if err != nil {
		return err
	}
	report.Trials = slices.DeleteFunc(trials, func(t *trial) bool { return t.untagged != nil && t.Matched <= t.untagged.Matched })
	slices.SortStableFunc(report.Trials, func(a, b *trial) int { return cmp.Compare(b.Matched, a.Matched) })
	report.Matches = []string{}
	for _, t := range report.Trials {
		if t.Matched == report.Samples {
			report.Matches = append(report.Matches, t.Options)
		}
	}

	if a.json {
		err = a.printJSON(report)
	} else {
		a.printDetection(report)
	}
	if len(report.Matches) == 0 {
		return checkFailed{errors.New("no layout reproduces every sample; check the names' spelling, the weights and the order of the list")}
	}
	if report.Luck > 1e-6 {
		a.notice(fmt.Sprintf("these samples prove little: a wrong layout would match them all with probability %.2g", report.Luck))
	}
	return err
}

func (a *app) printDetection(report detection) {
	rows := [][]string{{"options", "matched", "of " + display.Count(report.Samples, "sample")}}
	for _, t := range report.Trials {
		verdict := display.Percent(float64(t.Matched) / float64(report.Samples))
		if t.Refusal != "" {
			verdict = "not tried: " + display.Safe(t.Refusal)
		} else if t.Matched == report.Samples {
			verdict = a.terminals.paint(green, "reproduces them all")
		}
		rows = append(rows, []string{display.Safe(t.Options), strconv.Itoa(t.Matched), verdict})
	}
	a.print(table("lrl", rows))
}
