package main

import (
	"math"
	"os"
	"strings"
	"time"

	"golang.org/x/term"
)

// terminals says which of the outputs a person is watching.
type terminals struct {
	stdout, stderr bool
	colour         bool
	progressDelay  time.Duration
	columns        int // of standard error; 0 when it is not known
}

func findTerminals(out, errs *os.File) terminals {
	stdout, dumb := term.IsTerminal(int(out.Fd())), os.Getenv("TERM") == "dumb"
	columns, _, _ := term.GetSize(int(errs.Fd()))
	return terminals{
		stdout:        stdout,
		stderr:        term.IsTerminal(int(errs.Fd())),
		colour:        stdout && !dumb && os.Getenv("NO_COLOR") == "",
		progressDelay: 2 * time.Second,
		columns:       columns,
	}
}

const (
	red   = "31"
	green = "32"
	cyan  = "36"
)

func (t terminals) paint(colour, text string) string {
	if !t.colour || text == "" {
		return text
	}
	return "\x1b[" + colour + "m" + text + "\x1b[0m"
}

// bar draws a fraction of 30 columns, to an eighth of a column.
func bar(fraction float64) string {
	eighths := int(math.Round(fraction * 30 * 8))
	return strings.Repeat("█", eighths/8) + []string{"", "▏", "▎", "▍", "▌", "▋", "▊", "▉"}[eighths%8]
}
