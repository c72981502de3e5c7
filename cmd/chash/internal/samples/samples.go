// Package samples reads pairs of a key and its node as people export them: with tabs, commas or
// spaces between, in quotes, under a header, and among other columns.
package samples

import (
	"errors"
	"fmt"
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
	headLines = 200
	headBytes = 1 << 20
	mostAbove = 10 // lines before the first sample
)

var notASample = regexp.MustCompile(`^(\s*(#|//).*|"?sep=.?"?|[-=+|:,;"\s]*|\(\d+ rows?\))$`)

// Reader takes a file a line at a time.
type Reader struct {
	File, List string         // for messages: this file, and the list of nodes
	Nodes      map[string]int // the index of each name
	// Fit returns how many of some samples the best layout reproduces. It settles which columns to read.
	Fit    func([]Sample) int
	Visit  func(Sample)
	Notice func(string)

	head      []line
	headSize  int
	above     []line
	isSettled bool
	reading   reading
}

type line struct {
	number int
	text   string
}

// Add takes the next line that is not blank.
func (r *Reader) Add(number int, text string) error {
	if r.isSettled {
		return r.read(line{number, text})
	}
	r.head, r.headSize = append(r.head, line{number, text}), r.headSize+len(text)
	if len(r.head) < headLines && r.headSize < headBytes {
		return nil
	}
	return r.Flush()
}

// Flush reads the lines that Add has held back.
func (r *Reader) Flush() error {
	if r.isSettled {
		return nil
	}
	r.isSettled = true
	first := slices.IndexFunc(r.head[:min(len(r.head), mostAbove+1)], func(l line) bool { return r.readingsOf(l.text) != nil })
	if first < 0 {
		return r.explainNoSample()
	}
	r.above, r.head = r.head[:first], r.head[first:]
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
			break
		}
	}
	return index, isListed
}

func (r *Reader) parse(way reading, text string) (Sample, error) {
	key, name, found := way.cut(text)
	index, isListed := r.find(name)
	switch {
	case !found && way.key == wholeKey && way.separator == "\t":
		return Sample{}, errors.New("expected a key, a tab and a node")
	case !found:
		return Sample{}, fmt.Errorf("expected a key and a node with %q between the columns, as in the lines above", way.separator)
	case !isListed:
		return Sample{}, fmt.Errorf("node %+.64q is not in %s; write the name as that list has it", name, r.List)
	}
	return Sample{key, index}, nil
}

func (r *Reader) read(l line) error {
	sample, err := r.parse(r.reading, l.text)
	switch {
	case err == nil:
		r.Visit(sample)
	case !notASample.MatchString(l.text) && !slices.ContainsFunc(r.above, func(header line) bool { return header.text == l.text }):
		return r.errorAt(l, err)
	}
	return nil
}

func (r *Reader) errorAt(l line, err error) error {
	return &textfile.Error{File: r.File, Line: l.number, Err: err}
}

// agreesWithHeader is true too where no line above names the columns.
func (r *Reader) agreesWithHeader(way reading) (agrees, namesKey bool) {
	for _, l := range slices.Backward(r.above) {
		if key, node := headings(l.text, way.separator); key >= 0 || node >= 0 {
			if way.key == wholeKey {
				return key <= 0 && (node < 0 || node == 1), key >= 0
			}
			return (key < 0 || key == way.key) && (node < 0 || node == way.node), key >= 0
		}
	}
	return true, false
}

// settle chooses the reading that takes in the most lines, then the one that a header names, then the
// one that some layout fits best.
func (r *Reader) settle() {
	var best []int
	for _, way := range r.readingsOf(r.head[0].text) {
		var read []Sample
		for _, l := range r.head {
			if sample, err := r.parse(way, l.text); err == nil {
				read = append(read, sample)
			}
		}
		score := []int{len(read), 0, 0}
		if agrees, _ := r.agreesWithHeader(way); agrees {
			score[1] = 1
		}
		if best != nil && slices.Compare(score[:2], best[:2]) < 0 {
			continue
		}
		score[2] = r.Fit(distinct(read)) // a column that hardly varies would fit by luck
		if slices.Compare(score, best) > 0 {
			best, r.reading = score, way
		}
	}
	if _, namesKey := r.agreesWithHeader(r.reading); !namesKey {
		if choice := r.reading.describe(r.head[0].text); choice != "" {
			r.Notice(r.errorAt(r.head[0], errors.New(choice)).Error())
		}
	}
}

func distinct(samples []Sample) []Sample {
	seen := map[string]bool{}
	return slices.DeleteFunc(samples, func(s Sample) (isRepeat bool) {
		isRepeat, seen[s.Key] = seen[s.Key], true
		return isRepeat
	})
}

// checkAbove tells titles and a header from samples of nodes that are not listed.
func (r *Reader) checkAbove() error {
	underHeader := false
	for _, l := range r.above {
		_, name, found := r.reading.cut(l.text)
		key, node := headings(l.text, r.reading.separator)
		switch {
		case notASample.MatchString(l.text):
		case key >= 0 || node >= 0:
			underHeader = true
		case underHeader || found && r.reading.separator != " " && strings.ContainsAny(name, "0123456789") && !strings.Contains(name, " "):
			_, err := r.parse(r.reading, l.text)
			return r.errorAt(l, err)
		default:
			r.Notice(r.errorAt(l, fmt.Errorf("%.64q names no node of %s, and is taken as a title or a header", l.text, r.List)).Error())
		}
	}
	return nil
}

func (r *Reader) explainNoSample() error {
	for _, l := range r.head {
		way := reading{separator: "\t", key: wholeKey}
		if at := slices.IndexFunc(separators, func(s string) bool { return strings.Contains(l.text, s) }); at >= 0 {
			way.separator = separators[at]
		}
		if key, node := headings(l.text, way.separator); key >= 0 || node >= 0 || notASample.MatchString(l.text) {
			continue
		}
		if start := strings.TrimSpace(l.text); start == "[" || start == "{" || strings.HasPrefix(start, `{"`) || strings.HasPrefix(start, `[{`) {
			return r.errorAt(l, errors.New("samples are not read from JSON; write a key, a tab and a node on each line"))
		}
		if _, err := r.parse(way, l.text); err != nil {
			return r.errorAt(l, err)
		}
		return r.errorAt(l, fmt.Errorf("the first sample is below more than %d other lines; take them out", mostAbove))
	}
	return nil
}
