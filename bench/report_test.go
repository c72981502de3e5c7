// Package bench measures libchash beside its peers, and prints the tables of docs/performance.md.
// Run it with make bench.
package bench

import (
	"fmt"
	"iter"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

// Contenders take turns for this many rounds. A shared machine has slow spells of several seconds, so
// the lookups spread their rounds over some passes through all the workloads.
const rounds, passes = 15, 5

// A table collects samples by row and column, each in the order first seen.
type table struct {
	title         string
	rows, columns []string
	samples       map[[2]string][]float64
}

var tables []*table

func tableOf(title string) *table {
	if i := slices.IndexFunc(tables, func(t *table) bool { return t.title == title }); i >= 0 {
		return tables[i]
	}
	tables = append(tables, &table{title: title, samples: map[[2]string][]float64{}})
	return tables[len(tables)-1]
}

func (t *table) add(row, column string, sample float64) {
	if !slices.Contains(t.rows, row) {
		t.rows = append(t.rows, row)
	}
	if !slices.Contains(t.columns, column) {
		t.columns = append(t.columns, column)
	}
	t.samples[[2]string{row, column}] = append(t.samples[[2]string{row, column}], sample)
}

// addLines takes a host's output, in lines of row, tab and sample.
func (t *table) addLines(b *testing.B, column, output string) {
	for line := range strings.Lines(output) {
		row, figure, _ := strings.Cut(strings.TrimSpace(line), "\t")
		sample, err := strconv.ParseFloat(figure, 64)
		if err != nil {
			b.Fatalf("unexpected output: %s", line)
		}
		t.add(row, column, sample)
	}
}

// figure is the best of short timings, which other load can only lengthen, and otherwise the
// median. It is 0 for what was not measured.
func (t *table) figure(row, column string) float64 {
	samples := slices.Sorted(slices.Values(t.samples[[2]string{row, column}]))
	if len(samples) == 0 {
		return 0
	}
	if t.takesBest() {
		return samples[0]
	}
	return samples[len(samples)/2]
}

func (t *table) takesBest() bool {
	return strings.HasSuffix(t.title, ", ns a key") || strings.HasSuffix(t.title, ", ms")
}

// ratio compares rates round by round, since a shared machine's speed drifts between rounds.
func (t *table) ratio(over, under, column string) float64 {
	overs, unders := t.samples[[2]string{over, column}], t.samples[[2]string{under, column}]
	if len(overs) == 0 || len(unders) == 0 {
		return 0
	}
	if t.takesBest() {
		return t.figure(over, column) / t.figure(under, column)
	}
	ratios := make([]float64, len(overs))
	for i := range ratios {
		ratios[i] = overs[i] / unders[i]
	}
	slices.Sort(ratios)
	return ratios[len(ratios)/2]
}

func spell(figure float64) string {
	switch {
	case figure == 0:
		return ""
	case figure < 10:
		return fmt.Sprintf("%.2f", figure)
	case figure < 100:
		return fmt.Sprintf("%.1f", figure)
	default:
		return fmt.Sprintf("%.0f", figure)
	}
}

func (t *table) print() {
	fmt.Printf("\n| %s | %s |\n|---|%s\n", t.title, strings.Join(t.columns, " | "), strings.Repeat("--:|", len(t.columns)))
	for _, row := range t.rows {
		fmt.Print("| ", row, " |")
		for _, column := range t.columns {
			fmt.Print(" ", spell(t.figure(row, column)), " |")
		}
		fmt.Println()
	}
}

func TestMain(m *testing.M) {
	status := m.Run()
	for _, t := range tables {
		t.print()
	}
	printTargets()
	os.Exit(status)
}

// A workload is a number of nodes and 65,536 distinct keys.
type workload struct {
	column string
	nodes  int
	keys   []string
}

func makeKeys(length func(noise uint64) int) []string {
	keys := make([]string, 1<<16)
	for i := range keys {
		noise := uint64(i+1) * 0x9E3779B97F4A7C15
		noise = (noise ^ noise>>32) * 0xBF58476D1CE4E5B9
		keys[i] = (fmt.Sprintf("user:%d:", i) + strings.Repeat(fmt.Sprintf("%016x", noise), 16))[:length(noise>>40)]
	}
	return strings.Split(strings.Join(keys, "\n"), "\n") // side by side in memory
}

const (
	fixedKeys = "100, keys of 20 bytes"
	longKeys  = "100, keys of 150 to 250"
)

// workloads have keys of 10 to 30 bytes in random order, unless their column says otherwise.
func workloads() []workload {
	mixed := makeKeys(func(noise uint64) int { return 10 + int(noise%21) })
	return []workload{
		{"10 nodes", 10, mixed}, {"100", 100, mixed}, {"1,000", 1000, mixed}, {"10,000", 10000, mixed},
		{fixedKeys, 100, makeKeys(func(uint64) int { return 20 })},
		{longKeys, 100, makeKeys(func(noise uint64) int { return 150 + int(noise%101) })},
	}
}

// spreadOut returns the workloads of every pass, and a pass's arguments for each.
func spreadOut(b *testing.B) iter.Seq2[workload, []string] {
	return func(yield func(workload, []string) bool) {
		for _, w := range slices.Repeat(workloads(), passes) {
			if !yield(w, append(w.arguments(b)[:2], strconv.Itoa(rounds/passes))) {
				return
			}
		}
	}
}

// arguments are what each host's program takes: the file of keys, the nodes and the rounds.
func (w workload) arguments(b *testing.B) []string {
	file := hosts.WriteFile(b, hosts.OpenDir(b), "keys", strings.Join(w.keys, "\n")+"\n")
	return []string{file, strconv.Itoa(w.nodes), strconv.Itoa(rounds)}
}
