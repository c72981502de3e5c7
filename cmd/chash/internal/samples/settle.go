package samples

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// A candidate is a reading, and what it makes of the first lines.
type candidate struct {
	reading
	samples []Sample // each key once: a column that hardly varies would fit by luck
	merits  [3]int
}

// The merits of a reading, the weightiest first.
const (
	telling    = iota // 1 if it finds several nodes, which a column of clients may not, or a header names it
	understood        // lines
	headed            // 1 unless a header disagrees
)

func (r *Reader) try(way reading) candidate {
	c, seen := candidate{reading: way}, map[string]bool{}
	firstNode := -1
	for _, l := range r.head {
		sample, err := r.parse(way, l.text)
		if err == nil || errors.Is(err, noServer) || errors.Is(err, retried) {
			c.merits[understood]++
		}
		if err != nil {
			continue
		}
		if firstNode < 0 {
			firstNode = sample.Node
		} else if sample.Node != firstNode {
			c.merits[telling] = 1
		}
		if !seen[sample.Key] {
			seen[sample.Key], c.samples = true, append(c.samples, sample)
		}
	}
	if agrees, namesKey := r.agreesWithHeader(way); agrees {
		c.merits[headed] = 1
		if namesKey {
			c.merits[telling] = 1
		}
	}
	return c
}

// finalists returns the readings of the greatest merit, and only the first of any that read alike.
func (r *Reader) finalists() (best []candidate) {
	tried := map[reading]bool{}
	for _, l := range slices.Concat(r.head[:1], r.head[max(len(r.head)-10, 1):]) {
		for _, way := range r.readingsOf(l.text) {
			if tried[way] {
				continue
			}
			tried[way] = true
			c := r.try(way)
			isRepeat := func(other candidate) bool { return slices.Equal(c.samples, other.samples) }
			if best == nil || slices.Compare(c.merits[:], best[0].merits[:]) > 0 {
				best = []candidate{c}
			} else if c.merits == best[0].merits && !slices.ContainsFunc(best, isRepeat) {
				best = append(best, c)
			}
		}
	}
	return best
}

// settle chooses the finalist that some layout fits best.
func (r *Reader) settle() {
	finalists, chosen := r.finalists(), 0
	if len(finalists) > 1 {
		var sets [][]Sample
		for _, c := range finalists {
			sets = append(sets, c.samples)
		}
		fits := r.Fit(sets)
		chosen = slices.Index(fits, slices.Max(fits))
	}
	r.reading = finalists[chosen].reading
	_, namesKey := r.agreesWithHeader(r.reading)
	if choice := r.reading.describe(r.head[0].text); choice != "" && !namesKey {
		r.isLog = true
		r.Notice(r.errorAt(r.head[0], errors.New(choice)).Error())
	}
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

// checkAbove tells titles and a header from lines of a log, and from samples of nodes that are not listed.
func (r *Reader) checkAbove() error {
	underHeader, titles := false, 0
	for _, l := range r.above {
		_, name, found := r.reading.cut(l.text)
		_, err := r.parse(r.reading, l.text)
		key, node := headings(l.text, r.reading.separator)
		switch why, isSkipped := errors.AsType[skip](err); {
		case notASample.MatchString(l.text):
		case isSkipped && (why != otherShape || titles == mostAbove):
			r.skip(l, why)
		case key >= 0 || node >= 0:
			underHeader = true
			r.headers = append(r.headers[:min(len(r.headers), mostAbove)], l.text)
		case !isSkipped && (underHeader || found && r.reading.separator != " " && strings.ContainsAny(name, "0123456789") && !strings.Contains(name, " ")):
			return r.errorAt(l, err)
		case titles == mostAbove:
			return r.errorAt(l, fmt.Errorf("the first sample is below more than %d other lines; take them out", mostAbove))
		default:
			titles++
			r.headers = append(r.headers, l.text)
			r.Notice(r.errorAt(l, fmt.Errorf("%.64q names no node of %s, and is taken as a title or a header", l.text, r.List)).Error())
		}
	}
	return nil
}

func (r *Reader) explainNoSample() error {
	for _, l := range r.above {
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
		if strings.Contains(l.text, " HTTP/") {
			return r.errorAt(l, fmt.Errorf("no column of the log names a node of %s; nginx logs the server only if log_format has $upstream_addr", r.List))
		}
		_, name, found := way.cut(l.text)
		if why, _ := r.whyUnlisted(name); why == otherServer {
			return r.errorAt(l, r.refuse(way, name, found))
		}
	}
	return nil
}
