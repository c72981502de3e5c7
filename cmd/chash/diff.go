package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/chash/chash/cmd/chash/internal/display"
	"github.com/chash/chash/cmd/chash/internal/nodelist"
	"github.com/chash/chash/ring"
)

func (a *app) diffCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "diff OLD NEW",
		Short: "Show the share of keys that a change moves, and between which nodes",
		Args:  takes(2, 2),
	}
	oldSide, newSide := sideFlags(cmd.Flags(), "old"), sideFlags(cmd.Flags(), "new")
	keys := cmd.Flags().String("keys", "", "print key<TAB>from<TAB>to for each key of this `file` that moves")
	limit := 1.0
	cmd.Flags().Func("max-moved", "exit with status 1 if more than this `share` moves, such as 10%", func(text string) (err error) {
		limit, err = parseShare(text)
		return err
	})
	a.jsonFlag(cmd)
	a.rawFlag(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		c, err := a.loadChange(args, oldSide, newSide)
		if err != nil {
			return err
		}
		report, err := a.diff(c, *keys)
		if err == nil && report.Moved > limit {
			return checkFailed{fmt.Errorf("%s of the keys move, which is more than %s", display.Percent(report.Moved), display.Percent(limit))}
		}
		return err
	}
	return cmd
}

// parseShare refuses a bare 1 or 10, which might or might not be meant as a percentage.
func parseShare(text string) (float64, error) {
	number, isPercent := strings.CutSuffix(text, "%")
	share, err := strconv.ParseFloat(number, 64)
	if isPercent {
		share /= 100
	}
	if inRange := share >= 0 && (share < 1 || isPercent && share == 1); err != nil || !inRange {
		return 0, errors.New("write a percentage such as 10%, or a fraction such as 0.1")
	}
	return share, nil
}

type flow struct {
	From  string  `json:"from"`
	To    string  `json:"to"`
	Share float64 `json:"share"`
}

type side struct {
	Options     string `json:"options"`
	Fingerprint string `json:"fingerprint"`
	Nodes       int    `json:"nodes"`
}

type difference struct {
	Old    side    `json:"old"`
	New    side    `json:"new"`
	Method string  `json:"method"` // exact, sampled or keys
	Keys   int     `json:"keys,omitempty"`
	Moved  float64 `json:"moved"`
	Least  float64 `json:"least_possible"`
	Ideal  float64 `json:"ideal_by_weight"`
	Modulo float64 `json:"hash_mod_n"`
	Flows  []flow  `json:"flows"`
}

func newDifference(c comparison, m ring.Movement, method string, keys int) difference {
	olds, news := c.before.Names, c.after.Names
	describe := func(r *nodelist.Ring) side {
		return side{r.Options().String(), r.Fingerprint().String(), len(r.Names)}
	}
	report := difference{describe(c.before), describe(c.after), method, keys, m.Moved, m.Least, m.Ideal, m.Modulo, []flow{}}
	for _, f := range m.Flows {
		report.Flows = append(report.Flows, flow{olds[f.From], news[f.To], f.Share})
	}
	return report
}

func (a *app) diff(c comparison, keyFile string) (difference, error) {
	if keyFile != "" {
		return a.diffKeys(c, keyFile)
	}
	movement, sampled := c.measure()
	report := newDifference(c, movement, "exact", sampled)
	if sampled > 0 {
		report.Method = "sampled"
	}
	if a.json {
		return report, a.printJSON(report)
	}
	a.print(describeDifference(c, report, movement.Flows, a.terminals))
	return report, nil
}

// diffKeys keeps standard output to the keys that move, for a migration to read.
func (a *app) diffKeys(c comparison, keyFile string) (report difference, err error) {
	olds, news, list := jsonNames(c.before.Names), jsonNames(c.after.Names), jsonList{app: a}
	oldLabels, newLabels := display.Labels(c.before.Names), display.Labels(c.after.Names)
	if a.json {
		a.print("{\n\"moved_keys\": ")
	}
	var count int
	movement := c.Sample(func(yield func(string) bool) {
		count, err = a.eachKey(keyFile, true, func(key string) error {
			yield(key) // Sample takes every key
			switch from, to, moved := c.Key(key); {
			case moved && a.json:
				list.add(key, `,"from":`, olds[from], `,"to":`, news[to])
			case moved:
				a.printKey(key)
				a.print("\t" + oldLabels[from] + "\t" + newLabels[to] + "\n")
			}
			return nil
		})
	})
	if err != nil {
		return report, err
	}
	report = newDifference(c, movement, "keys", count)
	if a.json {
		list.end()
		rest, err := encodeJSON(report)
		a.print("," + strings.TrimPrefix(rest, "{") + "\n")
		return report, err
	}
	flushErr := a.stdout.Flush()
	_, err = io.WriteString(a.stderr, describeDifference(c, report, movement.Flows, terminals{}))
	return report, cmp.Or(flushErr, err)
}

const mostFlows = 20

func describeDifference(c comparison, report difference, flows []ring.Flow, t terminals) string {
	method := map[string]string{
		"exact":   "exact, from the tables",
		"sampled": "sampled with " + display.Count(report.Keys, "key") + ", since the two sides hash keys differently",
		"keys":    "counted from " + display.Count(report.Keys, "key"),
	}[report.Method]
	figure := func(name string, share float64) []string {
		return []string{name, display.Percent(share), t.paint(cyan, bar(share))}
	}
	about := func(s side) string {
		return display.Count(s.Nodes, "node") + ", " + display.Safe(s.Options) + ", " + s.Fingerprint
	}
	text := table("ll", [][]string{{"old", about(report.Old)}, {"new", about(report.New)}, {"method", method}}) + "\n" +
		table("lrl", [][]string{
			figure("keys that move", report.Moved), figure("least possible", report.Least),
			figure("with perfect balance", report.Ideal), figure("with hash % N", report.Modulo),
		})
	if len(flows) == 0 {
		return text
	}

	oldLabels, newLabels := display.Labels(c.before.Names), display.Labels(c.after.Names)
	rows := [][]string{{"from", "to", "share"}}
	for _, f := range flows[:min(len(flows), mostFlows)] {
		rows = append(rows, []string{oldLabels[f.From], newLabels[f.To], display.Percent(f.Share)})
	}
	text += "\n" + table("llr", rows)
	if len(flows) > mostFlows {
		text += "and " + display.Count(len(flows)-mostFlows, "smaller flow") + ", which --json lists\n"
	}
	return text
}
