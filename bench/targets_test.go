package bench

import (
	"fmt"
	"slices"
)

// inRelease follows the name of a row that release 0.1.0 ran. The manual leaves those out.
const inRelease = " (0.1.0)"

// A target bounds the ratio of two rows of one table.
type target struct {
	table, column, over, under string
	bound                      float64
	isCeiling                  bool
}

var targets []target

// faster asks that a row of times be so many times faster than in release 0.1.0.
func faster(table, column, row string, times float64) target {
	return target{table, column, row + inRelease, row, times, false}
}

// aim adds the targets of one benchmark.
func aim(goals ...target) { targets = append(targets, goals...) }

func printTargets() {
	fmt.Print("\n| Where | Ratio | Measured | Target | |\n|---|---|--:|--:|---|\n")
	for _, goal := range targets {
		if !slices.ContainsFunc(tables, func(t *table) bool { return t.title == goal.table }) {
			continue
		}
		ratio, sign, verdict := tableOf(goal.table).ratio(goal.over, goal.under, goal.column), "≥", "met"
		if goal.isCeiling {
			sign = "≤"
		}
		if ratio == 0 {
			verdict = "not measured"
		} else if (ratio > goal.bound) == goal.isCeiling {
			verdict = "missed"
		}
		fmt.Printf("| %s (%s) | %s ÷ %s | %s | %s %g | %s |\n", goal.table, goal.column, goal.over, goal.under, spell(ratio), sign, goal.bound, verdict)
	}
}
