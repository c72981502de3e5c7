package main

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/chash/chash/cmd/chash/internal/display"
)

const redrawEvery = 250 * time.Millisecond

// progress is one line of a terminal, which says what a long run is doing and for how long.
type progress struct {
	out       io.Writer
	terminals terminals
	started   time.Time

	mutex   sync.Mutex
	timer   *time.Timer // redraws during work that cannot report; nil when nobody watches
	task    string
	due     time.Time
	showing int // columns
}

func newProgress(stderr io.Writer, t terminals) *progress {
	p := &progress{out: stderr, terminals: t, started: time.Now()}
	p.due = p.started.Add(t.progressDelay)
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if t.stderr {
		p.timer = time.AfterFunc(t.progressDelay, p.tick)
	}
	return p
}

// begin names the work that starts, and returns the function that ends it. Tasks nest, and one
// with no name shows nothing.
func (p *progress) begin(task string) (end func()) {
	outer := p.update(task)
	return func() { p.update(outer) }
}

// update renames the task, to say how far it has come.
func (p *progress) update(task string) (previous string) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	previous, p.task = p.task, task
	p.draw()
	return previous
}

func (p *progress) tick() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.draw(); p.timer != nil {
		p.timer.Reset(redrawEvery)
	}
}

func (p *progress) stop() {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.erase(); p.timer != nil {
		p.timer.Stop()
		p.timer = nil
	}
}

func (p *progress) draw() {
	if p.task == "" {
		p.erase()
		return
	}
	if p.timer == nil || time.Now().Before(p.due) {
		return
	}
	// A line that wraps could not be erased.
	text := fmt.Sprintf("%s (%d s)", display.Safe(p.task), time.Since(p.started)/time.Second)
	text = display.Cut(text, cmp.Or(p.terminals.columns, 80)-1)
	padding := strings.Repeat(" ", max(p.showing-display.Width(text), 0))
	_, _ = io.WriteString(p.out, "\r"+text+padding) // progress is a courtesy
	p.due, p.showing = time.Now().Add(min(p.terminals.progressDelay, redrawEvery)), display.Width(text)
}

func (p *progress) erase() {
	if p.showing > 0 {
		_, _ = io.WriteString(p.out, "\r"+strings.Repeat(" ", p.showing)+"\r")
		p.showing = 0
	}
}

// sharing returns a writer that erases the line first, if it writes to a terminal too.
func (p *progress) sharing(out io.Writer, isTerminal bool) io.Writer {
	if !isTerminal {
		return out
	}
	return erasingWriter{p, out}
}

type erasingWriter struct {
	progress *progress
	out      io.Writer
}

func (w erasingWriter) Write(text []byte) (int, error) {
	p := w.progress
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.erase()
	return w.out.Write(text)
}
