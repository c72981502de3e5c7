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
)

func (a *app) diffCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "diff OLD NEW",
		Short: "Show the share of keys that a change moves, and between which nodes",
		Long: "Show the share of keys that a change moves, and between which nodes.\n\n" +
			"Where the files give addresses, a key moves if it reaches another address, whatever the names.\n" +
			"A change of the key or of the method moves nearly all, and fails --max-moved.\n" +
			"With several upstreams, backends or pools and no --select, each pair is compared, and the worst counts.",
		Args: takes(2, 2),
	}
	s := sides{old: sideFlags(cmd.Flags(), "old"), new: sideFlags(cmd.Flags(), "new")}
	keys := cmd.Flags().String("keys", "", "print key<TAB>from<TAB>to for each key of this `file` that moves")
	limit := 1.0
	cmd.Flags().Func("max-moved", "exit with status 1 if more than this `share` moves, such as 10%, or if that cannot be told", func(text string) (err error) {
		limit, err = parseShare(text)
		return err
	})
	a.pairingFlag(cmd)
	a.jsonFlag(cmd)
	a.rawFlag(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		defer a.progress.begin("comparing")()
		catalogs, err := a.openBoth(args)
		if err != nil {
			return err
		}
		s.withKeys = *keys != ""
		if s.wholeFile = a.choice == "" && !s.withKeys && needWholeFiles(catalogs); s.wholeFile {
			return a.diffFiles(catalogs, s, limit)
		}
		c, err := a.compareChosen(catalogs, s)
		if err != nil {
			return err
		}
		report, err := a.diff(c, *keys)
		return cmp.Or(err, report.gate("", limit))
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

// severity is what a limit is held against. An estimate may be too low, unless there is only one machine.
func (d difference) severity() float64 {
	if d.Reason != "" && d.Moved > 0 {
		return 1
	}
	return d.Moved
}

func (d difference) gate(prefix string, limit float64) error {
	switch {
	case d.severity() <= limit:
		return nil
	case d.Reason != "":
		return checkFailed{errors.New(prefix + d.Reason)}
	}
	return checkFailed{fmt.Errorf("%s%s of the keys move, which is more than %s", prefix, display.Percent(d.Moved), display.Percent(limit))}
}

func (a *app) diff(c comparison, keyFile string) (difference, error) {
	if keyFile != "" && c.doubt == "" {
		return a.diffKeys(c, keyFile)
	}
	report := a.measureDifference(c)
	var err error
	switch {
	case a.json:
		err = a.printWithFlows("{", report, report)
	case keyFile == "":
		a.print(report.describe(a.terminals))
	default:
		_, err = io.WriteString(a.stderr, report.describe(terminals{}))
	}
	if keyFile != "" && err == nil { // an empty list would say that no key moves
		err = checkFailed{fmt.Errorf("no keys are listed, since %s", c.doubt)}
	}
	return report, err
}

func (a *app) measureDifference(c comparison) difference {
	if c.doubt != "" {
		return newDifference(c, c.machines.Estimate(), "estimated", 0)
	}
	movement, isSampled := c.measure()
	if isSampled {
		return newDifference(c, movement, "sampled", sampleSize)
	}
	return newDifference(c, movement, "exact", 0)
}

// diffKeys keeps standard output to the keys that move, for a migration to read.
func (a *app) diffKeys(c comparison, keyFile string) (report difference, err error) {
	olds, news := spellEnds(c, `,"from":`, `,"from_address":`, `,"to":`, `,"to_address":`)
	oldLabels, newLabels := display.Labels(c.before.Names), display.Labels(c.after.Names)
	list, tally := jsonList{app: a}, c.machines.NewTally()
	if a.json {
		a.print("{\n\"moved_keys\": ")
	}
	count, err := a.eachKey(keyFile, true, func(key string) error {
		from, to, moved, err := tally.Add(key)
		if moved && a.json {
			list.add(key, olds[from], news[to])
		} else if moved {
			a.printKey(key)
			a.print("\t" + oldLabels[from] + "\t" + newLabels[to] + "\n")
		}
		return err
	})
	if err != nil {
		return report, err
	}
	report = newDifference(c, tally.Movement(), "keys", count)
	if a.json {
		list.end()
		return report, a.printWithFlows(",", report, report)
	}
	flushErr := a.stdout.Flush()
	_, err = io.WriteString(a.stderr, report.describe(terminals{}))
	return report, cmp.Or(flushErr, err)
}
