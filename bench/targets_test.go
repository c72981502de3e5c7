package bench

import (
	"fmt"
	"slices"
)

const (
	cTable      = "C, ns a key"
	goTable     = "Go, ns a key"
	luaTable    = "LuaJIT in nginx, ns a key"
	changeTable = "Changes to 1,000 nodes, ms"
	threadTable = "Threads, million lookups a second"
	scaleTable  = "Building `ring` in libchash.so"
)

// A target bounds the ratio of two rows of one table.
type target struct {
	table, column, over, under string
	bound                      float64
	isCeiling                  bool
}

var targets = []target{
	{cTable, "100", "libmemcached", "`ring`", 15, false},
	{cTable, "100", "`ring`", "the hash alone", 2.2, true},
	{cTable, "100", "libmemcached", "`slots`", 20, false},
	{cTable, "100", "`slots`", "the hash alone", 1.5, true},
	{cTable, "100", "libmemcached", "`ketama`", 1.5, false},
	{cTable, "10,000", "`ring`, batched", "`ring`", 0.5, true},
	{luaTable, "100", "resty.chash", "`ring`", 10, false},
	{luaTable, "100", "resty.chash", "`chash.resty`", 5, false},
	{luaTable, "10,000", "resty.chash", "`ring`", 5, false},
	{goTable, "100", "groupcache", "`ring`", 8, false},
	{goTable, "100", "go-jump with xxhash", "`ring`", 2.5, false},
	{changeTable, "build", "resty.chash", "`chash.resty`", 2, false},
	{changeTable, "build", "resty.chash", "`ring` in LuaJIT", 2, false},
	{changeTable, "build", "groupcache", "`ring` in Go", 10, false},
	{changeTable, "add one", "resty.chash", "`chash.resty`", 2, false},
	{changeTable, "add one", "resty.chash", "`ring` in LuaJIT", 2, false},
	{changeTable, "remove one", "resty.chash", "`ring` in LuaJIT", 2, false},
	{threadTable, "100 nodes", "two threads, a change every 10 ms", "one thread", 1.8, false},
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
