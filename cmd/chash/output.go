package main

import (
	"strings"

	"github.com/chash/chash/cmd/chash/internal/display"
)

// print leaves any error to the next flush.
func (a *app) print(text string) { _, _ = a.stdout.WriteString(text) }

// printKey leaves a key's bytes alone for a program, and makes them safe for a terminal.
func (a *app) printKey(key string) {
	if a.terminals.stdout {
		key = display.Safe(key)
	}
	a.print(key)
}

// table lines up rows of safe text. align has 'l' or 'r' for each column.
func table(align string, rows [][]string) string {
	widths := make([]int, len(align))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], min(display.Width(cell), 80))
		}
	}
	var text strings.Builder
	for _, row := range rows {
		var line string
		for i, cell := range row {
			if padding := strings.Repeat(" ", max(widths[i]-display.Width(cell), 0)); align[i] == 'r' {
				line += padding + cell + "  "
			} else {
				line += cell + padding + "  "
			}
		}
		text.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	return text.String()
}
