package main

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"runtime/debug"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/chash/chash/cmd/chash/internal/display"
	"github.com/chash/chash/cmd/chash/internal/nodelist"
	"github.com/chash/chash/cmd/chash/internal/samples"
	"github.com/chash/chash/ring"
)

func (a *app) detectCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "detect NODES SAMPLES",
		Short: "Say which layouts reproduce pairs of a key and its node, seen in a running system",
		Long: `Say which layouts reproduce pairs of a key and its node, seen in a running system.

SAMPLES has a key and the node that got it on each line, with a tab, a comma or spaces between:

  user:1    cache-b
  user:2    cache-a

A node goes by its name in NODES, or by its address there. Fifty different keys are usually enough.
A header and other columns may be present, so an access log serves if it names the server: HAProxy's
HTTP log does, and nginx's does if its log_format has $upstream_addr.`,
		Args: takes(2, 2),
	}
	a.jsonFlag(cmd)
	a.rawFlag(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		list, err := a.readList(args[0])
		if err != nil {
			return err
		}
		for _, obstacle := range list.Obstacles {
			a.notice(obstacle.Err.Error())
		}
		return a.detect(list, args[1])
	}
	return cmd
}

type detection struct {
	Samples int      `json:"samples"`
	Matches []string `json:"matches"`
	Luck    float64  `json:"chance_of_a_lucky_match"`
	Trials  []*trial `json:"trials"`
}

// indexesByName has each node under its aliases, the names that the layouts make of it, and the name
// in its list. An alias that several nodes share stands for none.
func indexesByName(list *nodelist.List) map[string]int {
	indexes := map[string]int{}
	for i := range list.Entries {
		for _, alias := range list.Aliases(i) {
			if other, isTaken := indexes[alias]; isTaken && other != i {
				indexes[alias] = -1
			} else {
				indexes[alias] = i
			}
		}
	}
	maps.DeleteFunc(indexes, func(_ string, index int) bool { return index < 0 })
	for _, layout := range ring.Layouts() {
		for i, name := range list.NamesIn(layout.Name) {
			indexes[name] = i
		}
	}
	for i, entry := range list.Entries {
		indexes[display.Label(entry.Name, i)], indexes[entry.Name] = i, i
	}
	delete(indexes, "")
	return indexes
}

// score streams the samples past every trial.
func (a *app) score(list *nodelist.List, trials []*trial, path string) (report detection, err error) {
	odds := newOdds(list)
	j := &judge{list: list, trials: trials, progress: a.progress}
	reader := samples.Reader{File: fileName(path), List: list.File, Nodes: indexesByName(list), Fit: j.bestFits, Notice: a.notice}
	if list.Layout != "" {
		reader.Backend = list.Name
	}
	reader.Visit = func(sample samples.Sample) {
		odds.add(sample)
		report.Samples, report.Luck = report.Samples+1, odds.chance
		j.add(sample, report.Samples)
	}
	number := 0
	err = a.eachLine(path, false, func(line string) error {
		if number++; a.isBlank(line) {
			return nil
		}
		return reader.Add(number, line)
	})
	if err == nil {
		err = reader.Flush()
	}
	if err == nil {
		j.flush(report.Samples)
	}
	if err == nil && report.Samples == 0 {
		err = fmt.Errorf("%s: the file holds no samples", fileName(path))
	}
	return report, err
}

func (a *app) detect(list *nodelist.List, path string) error {
	defer debug.SetGCPercent(debug.SetGCPercent(25)) // by default, dead rings and lines would double the memory
	trials, err := a.trials(list)
	if err != nil {
		return err
	}
	report, err := a.score(list, trials, path)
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
	if report.Luck > beyondLuck {
		a.notice(fmt.Sprintf("these samples prove little: a wrong layout would match them all with probability %.2g", report.Luck))
	}
	return err
}

func (a *app) printDetection(report detection) {
	rows := [][]string{{"options", "matched", "of " + display.Count(report.Samples, "sample")}}
	shown, hidden := map[string]bool{}, 0
	for _, t := range report.Trials {
		if shown[t.Layout] && t.Matched < report.Samples {
			hidden++
			continue
		}
		shown[t.Layout] = true
		verdict := display.Percent(float64(t.Matched) / float64(report.Samples))
		if t.Refusal != "" {
			verdict = "not tried: " + display.Safe(t.Refusal)
		} else if t.Matched == report.Samples {
			verdict = a.terminals.paint(green, "reproduces them all")
		}
		rows = append(rows, []string{display.Safe(t.Options), strconv.Itoa(t.Matched), verdict})
	}
	a.print(table("lrl", rows))
	if hidden > 0 {
		a.print("and " + display.Count(hidden, "other trial") + " of these layouts, no better, which --json lists\n")
	}
}
