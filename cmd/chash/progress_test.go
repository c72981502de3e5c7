package main

import (
	"io"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/chash/chash/test/support/hosts"
)

// screen returns what a terminal shows in the end.
func screen(output string) (shown string) {
	for line := range strings.SplitSeq(output, "\n") {
		var cells []rune
		for part := range strings.SplitSeq(line, "\r") {
			runes := []rune(part)
			cells = append(runes, cells[min(len(runes), len(cells)):]...)
		}
		shown += strings.TrimRight(string(cells), " ") + "\n"
	}
	return shown
}

func TestProgressLeavesNoTrace(t *testing.T) {
	inFolder(t, map[string]string{"long": strings.Repeat("key\n", 40000) + " key\n\xff\n", "samples": "k\ta\n"})
	for line, task := range map[string]string{
		"stats three --keys long": "\r16,384 keys", "detect three samples --layout ring": "trial 3 of 4", "plot three": "\rdrawing", "stats three": "\rmeasuring",
	} {
		var watched, piped strings.Builder
		run(strings.Fields(line), nil, &watched, &watched, terminals{stdout: true, stderr: true})
		run(strings.Fields(line), nil, &piped, &piped, terminals{})
		if wantAll(t, watched.String(), task); screen(watched.String()) != piped.String()+"\n" {
			t.Errorf("%s left:\n%.2000s", line, screen(watched.String()))
		}
	}
}

func TestProgressWaitsAndFitsTheTerminal(t *testing.T) {
	inFolder(t, nil)
	if delay := findTerminals(os.Stdout, os.Stderr).progressDelay; delay != 2*time.Second {
		t.Errorf("the delay is %v", delay)
	}
	if r := runOn(terminals{stderr: true, progressDelay: time.Hour}, "", "stats three --keys keys"); r.stderr != "" {
		t.Errorf("got %q", r.stderr)
	}
	for drawn := range strings.SplitSeq(runOn(terminals{stderr: true, columns: 12}, "", "stats three --keys keys").stderr, "\r") {
		if len([]rune(drawn)) >= 12 {
			t.Errorf("%q would wrap", drawn)
		}
	}
}

func TestProgressGoesOnDuringWorkThatCannotReport(t *testing.T) {
	drawn, terminal := io.Pipe()
	p := newProgress(terminal, terminals{stderr: true, progressDelay: time.Millisecond})
	go p.begin("building")
	for range 2 {
		line := make([]byte, 80)
		_, err := drawn.Read(line)
		hosts.Check(t, err)
		wantAll(t, string(line), "\rbuilding (")
	}
	hosts.Check(t, drawn.Close())
	p.stop()
}
