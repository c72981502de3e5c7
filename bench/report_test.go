// Package bench measures libchash beside its peers, and prints the tables of docs/performance.md.
// Run it with make bench.
package bench

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
)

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
		t.add(row, column, parseSample(b, figure))
	}
}

func parseSample(b *testing.B, text string) float64 {
	sample, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil {
		b.Fatalf("unexpected output: %q", text)
	}
	return sample
}

// median is 0 for what was not measured.
func median(samples []float64) float64 {
	if len(samples) == 0 {
		return 0
	}
	return slices.Sorted(slices.Values(samples))[len(samples)/2]
}

func (t *table) figure(row, column string) float64 { return median(t.samples[[2]string{row, column}]) }

// ratio compares two rows round by round, since a shared machine's speed drifts between rounds.
func (t *table) ratio(over, under, column string) float64 {
	overs, unders := t.samples[[2]string{over, column}], t.samples[[2]string{under, column}]
	ratios := make([]float64, min(len(overs), len(unders)))
	for i := range ratios {
		ratios[i] = overs[i] / unders[i]
	}
	return median(ratios)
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
		if isYardstick(row) {
			continue
		}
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
