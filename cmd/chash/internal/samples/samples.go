// Package samples reads pairs of a key and its node as people export them: with tabs, commas or
// spaces between, in quotes, under a header, among other columns, and in a proxy's access log.
package samples

import (
	"cmp"
	"errors"
	"fmt"
	"math/bits"
	"regexp"
	"slices"
	"strings"

	"github.com/chash/chash/cmd/chash/internal/textfile"
)

// Sample is a key, and the index of the node that a running system gave it.
type Sample struct {
	Key  string
	Node int
}

// The first lines settle how all are read.
const (
	headLines  = 200 // or twice as many, and so on
	headBytes  = 1 << 20
	mostAbove  = 10      // titles before the first sample
	aboveBytes = 2 << 20 // of those, and of a log's lines that are no samples
)

var notASample = regexp.MustCompile(`^(\s*(#|//|\x60{3}).*|"?sep=.?"?|[-=+|:,;"\s]*|\(\d+ rows?\))$`)

// Reader takes a file a line at a time.
type Reader struct {
	File, List string         // for messages: this file, and the list of nodes
	Backend    string         // the list's name in its proxy's config, if it has one
	Nodes      map[string]int // the index of each name and address
	// Fit returns how many of each set the best layout for it reproduces. It settles which columns to read.
	Fit    func(sets [][]Sample) []int
	Visit  func(Sample)
	Notice func(string)

	above, head []line // held back: the lines before the first sample, and those from it on
	heldBytes   int    // of the one that is growing
	headers     []string
	isSettled   bool
	isLog       bool // it has columns to spare and no header, and may tell of other requests too
	reading     reading
	skipped     [skipCount]skipped
}

type line struct {
	number int
	text   string
}

// Add takes the next line that is not blank.
func (r *Reader) Add(number int, text string) error {
	l := line{number, text}
	switch r.heldBytes += len(text) + 1; {
	case r.isSettled:
		return r.read(l)
	case r.head != nil:
		// Lines that all name one node cannot tell the columns apart, so more are awaited.
		r.head = append(r.head, l)
		isDue := len(r.head)%headLines == 0 && bits.OnesCount(uint(len(r.head)/headLines)) == 1
		if r.heldBytes >= headBytes || isDue && r.finalists()[0].merits[telling] > 0 {
			return r.readHead()
		}
	case r.readingsOf(text) != nil:
		r.head, r.heldBytes = []line{l}, len(text)
	case r.heldBytes >= aboveBytes && r.above != nil:
		return cmp.Or(r.explainNoSample(), r.errorAt(l, fmt.Errorf("no line up to here names a node of %s", r.List)))
	default:
		r.above = append(r.above, l)
	}
	return nil
}

// Flush ends the file: it reads the lines that Add has held back, and says how many were skipped.
func (r *Reader) Flush() (err error) {
	if r.head == nil {
		return r.explainNoSample()
	}
	if !r.isSettled {
		err = r.readHead()
	}
	if err == nil {
		r.reportSkipped()
	}
	return err
}

func (r *Reader) readHead() error {
	r.isSettled = true
	r.settle()
	if err := r.checkAbove(); err != nil {
		return err
	}
	for _, l := range r.head {
		if err := r.read(l); err != nil {
			return err
		}
	}
	return nil
}

func (r *Reader) find(name string) (index int, isListed bool) {
	for _, spelling := range []string{name, strings.TrimSpace(name), unpad(name)} {
		if index, isListed = r.Nodes[spelling]; isListed {
			return index, true
		}
	}
	return r.findLogged(unpad(name))
}

// parse returns a skip for a line that a log may well have.
func (r *Reader) parse(way reading, text string) (Sample, error) {
	key, name, found := way.cut(text)
	if way.separator != "," && r.listsAttempts(text) {
		return Sample{}, retried
	}
	if index, isListed := r.find(name); found && isListed {
		return Sample{key, index}, nil
	}
	if why, isLogged := r.whyUnlisted(name); isLogged && (found || why == noServer) || r.isLog && found {
		return Sample{}, why
	}
	if r.isLog {
		return Sample{}, otherShape
	}
	return Sample{}, r.refuse(way, name, found)
}

func (r *Reader) refuse(way reading, name string, found bool) error {
	switch {
	case found:
		return fmt.Errorf("node %+.64q is not in %s; write the name as that list has it", name, r.List)
	case way.key == wholeKey && way.separator == "\t":
		return errors.New("expected a key, a tab and a node")
	default:
		return fmt.Errorf("expected a key and a node with %q between the columns, as in the lines above", way.separator)
	}
}

func (r *Reader) read(l line) error {
	sample, err := r.parse(r.reading, l.text)
	switch why, isSkipped := errors.AsType[skip](err); {
	case err == nil:
		r.Visit(sample)
	case notASample.MatchString(l.text) || slices.Contains(r.headers, l.text):
	case isSkipped:
		r.skip(l, why)
	default:
		return r.errorAt(l, err)
	}
	return nil
}

func (r *Reader) errorAt(l line, err error) error {
	return &textfile.Error{File: r.File, Line: l.number, Err: err}
}
