// Package nodelist reads a list of nodes from plain text, JSON or an nginx config.
package nodelist

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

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
}

// List is what a file says.
type List struct {
	File    string
	Entries []Entry
	Layout  string   // the one that the format implies, if any
	Notices []string // what was left out, for the user to see

	lines  map[string]int
	doubts map[string]bool
}

var (
	jsonStart  = regexp.MustCompile(`^\s*[{[]`)
	ipv6Start  = regexp.MustCompile(`^\s*\[[0-9A-Fa-f.]*:[^\s"\]]*\]`)
	nginxBlock = regexp.MustCompile(`(?m)^([^#"\n]*[\s;{}])?(upstream\s+[^\s{]+|http|stream|events|server)\s*(#.*\s*)?\{`)
)

// Read tells the format from the text. upstream chooses among the blocks of an nginx config.
func Read(file string, source io.Reader, upstream string) (*List, error) {
	list := &List{File: file, lines: map[string]int{}, doubts: map[string]bool{}}
	text, err := list.readAll(source)
	switch {
	case err != nil:
	case jsonStart.MatchString(text) && !ipv6Start.MatchString(text):
		err = list.readJSON(text)
	case strings.Contains(text, "{") && nginxBlock.MatchString(text):
		err = list.readNginx(text, upstream)
	default:
		err = list.readPlain(text)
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
	lines := textfile.NewLines(l.File, limited, textfile.Options{MaxLine: MaxSize})
	for lines.Next() {
		text.WriteString(lines.Text())
		text.WriteByte('\n')
	}
	if limited.N == 0 {
		return "", l.errorf(0, "the file is over the limit of %d MiB for a list of nodes", MaxSize>>20)
	}
	return text.String(), lines.Err()
}

// Build makes the list's ring, with its down marks. An error names the line of the node at fault.
func (l *List) Build(options ring.Options) (*ring.Ring, error) {
	nodes := make([]ring.Node, len(l.Entries))
	for i, entry := range l.Entries {
		nodes[i] = entry.Node
	}
	r, err := ring.New(options, nodes...)
	if fault := (*ring.NodeError)(nil); errors.As(err, &fault) {
		return nil, l.errorf(l.Entries[fault.Index].Line, "%w", err)
	}
	for i, entry := range l.Entries {
		if err == nil && entry.Down {
			err = r.SetDownAt(i, true)
		}
	}
	if err != nil {
		return nil, l.errorf(0, "%w", err)
	}
	return r, nil
}

// A spreadsheet may write 2 as 2.0 or 2.00, but 2.000 is two thousand in much of the world.
var wholeNumber = regexp.MustCompile(`^(\d+)(\.00?)?$`)

func (l *List) add(line int, name, weight string, down bool) error {
	digits := wholeNumber.FindStringSubmatch(weight)
	switch first, twice := l.lines[name]; {
	case digits == nil:
		return l.errorf(line, "the weight of %.64q is %.64q, which is not a whole number of 0 or more; "+
			"for fractions, scale all the weights up", name, weight)
	case twice && name != "":
		return l.errorf(line, "%.64q is listed twice, first on line %d", name, first)
	case strings.ContainsRune(name, utf8.RuneError):
		return l.errorf(line, "%.64q holds U+FFFD, so a change of encoding has damaged it", name)
	}
	if err := ring.CheckCount(uint64(len(l.Entries) + 1)); err != nil {
		return l.errorf(line, "%w", err)
	}
	if doubt := doubtAbout(name); doubt != "" && !l.doubts[doubt] {
		l.doubts[doubt] = true
		l.noticef(line, "%.64q is hashed as a node's name just as it is, though it %s", name, doubt)
	}
	number, _ := strconv.ParseInt(digits[1], 10, 32) // too large a one becomes the largest, which the ring refuses
	l.Entries = append(l.Entries, Entry{ring.Node{Name: name, Weight: int(number)}, down, line})
	l.lines[name] = line
	return nil
}

// doubtAbout says why a legal name may not be the one that its writer meant.
func doubtAbout(name string) string {
	switch {
	case strings.TrimSpace(name) != name:
		return "starts or ends with a space"
	case strings.ContainsFunc(name, unicode.IsControl):
		return "holds a control character"
	case !norm.NFC.IsNormalString(name):
		return "has its accents as separate characters (it is not in NFC)"
	case slices.Contains([]string{"total", "totals", "sum", "grand total"}, strings.ToLower(name)):
		return "looks like a spreadsheet's total"
	}
	return ""
}

func (l *List) errorf(line int, format string, args ...any) error {
	return &textfile.Error{File: l.File, Line: line, Err: fmt.Errorf(format, args...)}
}

func (l *List) noticef(line int, format string, args ...any) {
	l.Notices = append(l.Notices, l.errorf(line, format, args...).Error())
}
