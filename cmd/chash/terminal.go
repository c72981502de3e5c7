package main

import (
	"fmt"
	"io"
	"math"
	"os"
	"strings"
	"time"

	"golang.org/x/term"

	"github.com/chash/chash/cmd/chash/internal/display"
)

// terminals says which of the outputs a person is watching.
type terminals struct {
	stdout, stderr bool
	colour         bool
	progressDelay  time.Duration
}

func findTerminals(out, errs *os.File) terminals {
	stdout, dumb := term.IsTerminal(int(out.Fd())), os.Getenv("TERM") == "dumb"
	return terminals{
		stdout:        stdout,
		stderr:        term.IsTerminal(int(errs.Fd())),
		colour:        stdout && !dumb && os.Getenv("NO_COLOR") == "",
		progressDelay: 200 * time.Millisecond,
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

// progress keeps one line of a terminal up to date while a long file is read.
type progress struct {
	out     io.Writer // nil when nobody watches
	source  *source
	delay   time.Duration
	due     time.Time
	lines   int
	showing int // columns
}

func (a *app) newProgress(s *source, besideOutput bool) *progress {
	p := &progress{source: s, delay: a.terminals.progressDelay}
	p.due = time.Now().Add(p.delay)
	if a.terminals.stderr && (!besideOutput || !a.terminals.stdout) {
		p.out = a.stderr
	}
	return p
}

func (p *progress) count() {
	if p.lines++; p.out == nil || p.lines%(1<<14) != 0 || time.Now().Before(p.due) {
		return
	}
	text := display.Count(p.lines, "key")
	if p.source.size > 0 {
		text += fmt.Sprintf(", %d%%", min(100, 100*p.source.read/p.source.size))
	}
	p.due, p.showing = time.Now().Add(p.delay), len(text)
	_, _ = io.WriteString(p.out, "\r"+text) // progress is a courtesy
}

func (p *progress) clear() {
	if p.showing > 0 {
		_, _ = io.WriteString(p.out, "\r"+strings.Repeat(" ", p.showing)+"\r")
	}
}
