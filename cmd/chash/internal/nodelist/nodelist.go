// Package nodelist reads a list of nodes from the files that people keep one in: plain text, JSON,
// YAML, and the configs of nginx, HAProxy, twemproxy and Kubernetes. Each form has its own reader.
package nodelist

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/chash/chash/cmd/chash/internal/textfile"
	"github.com/chash/chash/ring"
)

// MaxSize is the limit on a list's file, in bytes.
const MaxSize = 64 << 20

// Entry is a node, and the line that lists it.
type Entry struct {
	ring.Node
	Down bool
	Line int

	spelling  string // the name that the list's own layout must be given, if that is not Name
	hasWeight bool   // the file gives a weight apart from the name
}

// An Obstacle is a setting in a file that no layout reproduces.
type Obstacle struct {
	Option string // the ring option that the user may give in its place
	Err    error
}

// List is what a file says.
type List struct {
	File          string
	Entries       []Entry
	Layout        string // the one that the form implies, if any
	Hash, HashTag string // the options that the file gives that layout
	Obstacles     []Obstacle
	Notices       []string // what was left out or is in doubt, for the user to see

	choice    string
	converted bool // the file is not plain UTF-8
	places    map[string]int
	noticed   map[string]bool
}

func newList(file, choice string) *List {
	return &List{File: file, choice: choice, places: map[string]int{}, noticed: map[string]bool{}}
}

// Read tells the form from the text. choice picks among a file's upstreams, backends, pools or ports.
func Read(file string, source io.Reader, choice string) (*List, error) {
	list := newList(file, choice)
	text, err := list.readAll(source)
	if err == nil {
		err = explain(text, list.readAnyForm(text))
	}
	if err == nil && len(list.Entries) == 0 {
		err = list.errorf(0, "the file lists no nodes")
	}
	if err != nil {
		return nil, err
	}
	return list, nil
}

func (l *List) readAll(source io.Reader) (string, error) {
	limited := &io.LimitedReader{R: source, N: MaxSize + 1}
	var text strings.Builder
	lines := textfile.NewLines(l.File, limited, textfile.Options{MaxLine: MaxSize, Lenient: true})
	for lines.Next() {
		text.WriteString(lines.Text())
		text.WriteByte('\n')
	}
	switch err := lines.Err(); {
	case limited.N == 0:
		return "", l.errorf(0, "the file is over the limit of %d MiB for a list of nodes", MaxSize>>20)
	case errors.Is(err, textfile.ErrEncoding):
		return "", withForms(err)
	default:
		l.converted = lines.Converted()
		return text.String(), err
	}
}

func newEntry(line int, name string) Entry {
	return Entry{Node: ring.Node{Name: name, Weight: 1}, Line: line}
}

var (
	// A spreadsheet may write 2 as 2.0 or 2.00, but 2.000 is two thousand in much of the world.
	wholeNumber = regexp.MustCompile(`^(\d+)(\.00?)?$`)
	fraction    = regexp.MustCompile(`^(0?[.,]\d+|\d+([.,]\d\d?|/\d+))$`)
)

// addWeighted is add for a node whose weight the file spells out.
func (l *List) addWeighted(entry Entry, weight string) error {
	digits := wholeNumber.FindStringSubmatch(weight)
	if digits == nil {
		advice := ""
		if fraction.MatchString(weight) {
			advice = "; for fractions, scale all the weights up"
		}
		return l.errorf(entry.Line, "the weight of %.64q is %.64q, which is not a whole number of 0 or more%s", entry.Name, weight, advice)
	}
	entry.Weight, entry.hasWeight = number(digits[1]), true
	return l.add(entry)
}

// number reads digits. Too large a number becomes the largest, which every limit refuses.
func number(digits string) int {
	value, _ := strconv.ParseInt(digits, 10, 32)
	return int(value)
}

func isDigits(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }

func isPort(text string) bool { return isDigits(text) && number(text) >= 1 && number(text) <= 65535 }

func (l *List) add(entry Entry) error {
	switch first, twice := l.places[entry.Name]; {
	case !utf8.ValidString(entry.Name):
		return l.errorf(entry.Line, "%w", textfile.ErrCodePage)
	case twice && entry.Name != "":
		return l.errorf(entry.Line, "%.64q is listed twice, first on line %d", entry.Name, l.Entries[first].Line)
	case strings.ContainsRune(entry.Name, utf8.RuneError):
		return l.errorf(entry.Line, "%.64q holds U+FFFD, so a change of encoding has damaged it", entry.Name)
	}
	if err := ring.CheckCount(uint64(len(l.Entries) + 1)); err != nil {
		return l.errorf(entry.Line, "%w", err)
	}
	l.doubtName(entry, doubtAbout(entry.Name))
	l.places[entry.Name] = len(l.Entries)
	l.Entries = append(l.Entries, entry)
	return nil
}

// merge folds a repeat into the node of its name, if one is listed. That is up if either is.
func (l *List) merge(entry Entry) (first *Entry) {
	if place, listed := l.places[entry.Name]; listed {
		first = &l.Entries[place]
		first.Weight, first.Down = max(first.Weight, entry.Weight), first.Down && entry.Down
	}
	return first
}

func (l *List) errorf(line int, format string, args ...any) error {
	return &textfile.Error{File: l.File, Line: line, Err: fmt.Errorf(format, args...)}
}

func (l *List) obstaclef(option string, line int, format string, args ...any) {
	l.Obstacles = append(l.Obstacles, Obstacle{option, l.errorf(line, format, args...)})
}

// useHash takes the hash that a file names, if the list's layout has it.
func (l *List) useHash(line int, hash string) {
	if _, err := ring.New(ring.Options{Layout: l.Layout, Hash: hash}); err != nil {
		l.obstaclef("hash", line, "the hash %.64q is not one that layout %s reproduces", hash, l.Layout)
	} else {
		l.Hash = hash
	}
}

const mostNotices = 100

func (l *List) noticef(line int, format string, args ...any) {
	if len(l.Notices) < mostNotices {
		l.Notices = append(l.Notices, l.errorf(line, format, args...).Error())
	} else if len(l.Notices) == mostNotices {
		l.Notices = append(l.Notices, l.errorf(line, "further notices are not shown").Error())
	}
}

// noticeOncef gives only the first notice about a topic.
func (l *List) noticeOncef(topic string, line int, format string, args ...any) {
	if !l.noticed[topic] && len(l.Notices) <= mostNotices {
		l.noticed[topic] = true
		l.noticef(line, format, args...)
	}
}
