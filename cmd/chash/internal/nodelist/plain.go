package nodelist

import (
	"errors"
	"fmt"
	"iter"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/chash/chash/cmd/chash/internal/textfile"
)

var (
	endsInWeight = regexp.MustCompile(`\s(weight=)?[-+]?[\d.]+$`)
	// This takes in faulty weights too, but no address.
	likeWeight   = regexp.MustCompile(`^(weight=|[-+]?\.?\d[^.:]*\.?[^.:]*$)`)
	serverLine   = regexp.MustCompile(`^\s*server\s+[^\s;]+[^;]*;\s*(#.*)?$`)
	excelHint    = regexp.MustCompile(`^"?sep=.?"?$`)
	slashComment = regexp.MustCompile(`^\s*//`)
	sharePath    = regexp.MustCompile(`^\s*//[^\s/]`)
)

// A row is a line that is not blank and is not a # comment.
type row struct {
	number int
	text   string
}

func rows(text string) iter.Seq[row] {
	return func(yield func(row) bool) {
		number := 0
		for line := range strings.Lines(text) {
			line, number = strings.TrimSuffix(line, "\n"), number+1
			isEmpty := strings.Trim(line, " \t,;") == "" || strings.HasPrefix(strings.TrimLeft(line, " \t"), "#")
			if !isEmpty && (number > 1 || !excelHint.MatchString(line)) && !yield(row{number, line}) {
				return
			}
		}
	}
}

// firstRows passes over // comments too.
func firstRows(text string, count int) (first []row) {
	for r := range rows(text) {
		if len(first) == count {
			break
		}
		if !slashComment.MatchString(r.text) {
			first = append(first, row{r.number, r.text[:min(len(r.text), textfile.MaxLine+1)]})
		}
	}
	return first
}

func (l *List) readPlain(text string) error {
	head := firstRows(text, mostTitles+1)
	layout, err := l.readHeader(head)
	if err != nil {
		return err
	}
	for r := range rows(text) {
		switch {
		case len(r.text) > textfile.MaxLine:
			err = l.errorf(r.number, "the line is over the limit of %d MiB", textfile.MaxLine>>20)
		case sharePath.MatchString(r.text):
			l.noticeOncef("//", r.number, "a line that starts with // is taken as a comment; if it is a node, put the name in quotes")
		case r.number > layout.line:
			err = l.readLine(r, layout, len(head) == 1)
		}
		if err != nil {
			return err
		}
	}
	l.doubtFirstName(layout)
	return nil
}

func (l *List) readLine(r row, layout columns, isOnlyLine bool) error {
	cells, separator, err := layout.split(r.text)
	switch hasHeader := layout.separator != 0; {
	case err != nil && !hasHeader:
		return withForms(l.errorf(r.number, "%w", err))
	case err != nil:
		return l.errorf(r.number, "%w", err)
	case len(cells) == 0 || len(cells) == 1 && cells[0].text == "" && separator != ' ':
		return nil
	case !hasHeader && serverLine.MatchString(r.text):
		return l.errorf(r.number, "this looks like nginx's server directive; put upstream NAME { ... } round such lines")
	case !hasHeader && haproxyServerLine.MatchString(r.text) && separator == ' ':
		return l.errorf(r.number, "this looks like HAProxy's server line; put backend NAME above such lines")
	case hasHeader && (r.text == layout.header && len(cells) > 1 || len(l.Entries) == 0 && isUnderline(cells)):
		return nil
	case len(cells) > 1 && isHeader(cells, separator) && (!hasHeader || layout.name < len(cells) && cells[layout.name].isHeading()):
		return l.errorf(r.number, "this header is not the first row; start the lines above it with #")
	case len(cells) == 1 && len(l.Entries) == 0 && weightHeading.MatchString(cells[0].heading()):
		return l.errorf(r.number, "the header has no column of names")
	case !hasHeader && separator == ' ' && len(cells) == 2 && isAliased(cells):
		return l.add(newEntry(r.number, cells[0].text+" "+cells[1].text))
	case isOnlyLine && isRunOfNames(cells, separator):
		return l.readRunOfNames(r.number, cells)
	}
	return l.readRow(r.number, cells, separator, layout)
}

// isAliased knows twemproxy's "host:port:weight alias".
func isAliased(cells []cell) bool {
	server, alias := cells[0].text, cells[1].text
	return (hostPortWeight.MatchString(server) || socketWeight.MatchString(server)) && !likeWeight.MatchString(alias) && !hostPortWeight.MatchString(alias)
}

// isRunOfNames knows a whole list on one line. Between spaces only addresses count, or any sentence would.
func isRunOfNames(cells []cell, separator byte) bool {
	if len(cells) < 2 || len(cells) == 2 && isAddress(cells[0].text) && !isAddress(cells[1].text) { // more like a node and a remark
		return false
	}
	return !slices.ContainsFunc(cells, func(c cell) bool {
		return likeWeight.MatchString(c.text) || formulaError.MatchString(c.text) || !c.quoted && (strings.Contains(c.text, " ") || separator == ' ' && !isAddress(c.text))
	})
}

func (l *List) readRunOfNames(line int, cells []cell) error {
	l.noticef(line, "the line is read as %d nodes, each field a whole name", len(cells))
	for _, name := range cells {
		entry, err := l.plainEntry(line, name, true)
		if err == nil {
			err = l.add(entry)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (l *List) readRow(line int, cells []cell, separator byte, layout columns) error {
	most := layout.count
	if layout.isLone && !isAddress(cells[0].text) {
		most = 1 // "rack 1" may be one name
	}
	if len(cells) > most {
		return l.tooManyFields(line, cells, most, layout)
	}
	if separator == ' ' && len(cells) > 1 && layout.separator > ' ' {
		return l.errorf(line, "the header has %q between columns, and this line a space; put a name with spaces in quotes", layout.separator)
	}
	cells = append(cells, make([]cell, layout.count-len(cells))...)
	entry, err := l.plainEntry(line, cells[layout.name], separator != layout.separator)
	if err != nil {
		return err
	}
	var field string
	if layout.weight >= 0 {
		field = strings.TrimSpace(cells[layout.weight].text)
	}
	weight, isGuessed := strings.TrimPrefix(field, "weight="), layout.separator == 0 || layout.isLone
	switch {
	case weight == "":
		return l.add(entry)
	case isGuessed && !likeWeight.MatchString(weight):
		return withForms(l.errorf(line, "the weight of %.64q is %.64q, which is not a number; "+
			"put a name with spaces in quotes, start a title with #, or name the columns in a header", entry.Name, weight))
	case isGuessed && weight == field:
		l.doubtWeight(entry, weight)
	}
	return l.addWeighted(entry, weight)
}

func (l *List) tooManyFields(line int, cells []cell, most int, layout columns) error {
	fault := fmt.Sprintf("the line has %d fields, where at most %d are expected", len(cells), most)
	switch {
	case layout.separator != 0:
		return l.errorf(line, "%s; put a name with spaces or commas in quotes", fault)
	case looksLikePort(cells[0].text, cells[1].text):
		return l.errorf(line, "%s, and %s looks like a port; a port goes in the name, as in host:%[2]s", fault, cells[1].text)
	}
	return withForms(l.errorf(line, "%s; put a name with spaces or commas in quotes, start a title with #, or name the columns in a header", fault))
}

func (l *List) plainEntry(line int, name cell, separatorIsGuessed bool) (Entry, error) {
	entry := newEntry(line, name.text)
	if !name.quoted {
		if err := checkBareName(name.text, separatorIsGuessed); err != nil && separatorIsGuessed && len(l.Entries) == 0 {
			return entry, withForms(l.errorf(line, "%w", err))
		} else if err != nil {
			return entry, l.errorf(line, "%w", err)
		}
		l.doubtName(entry, doubtAboutBare(name.text))
	}
	return entry, nil
}

func isDecoration(text string) bool { return strings.Trim(text, "-=_*`~|.") == "" }

// checkBareName refuses a name that may not be what its writer sees. Quotes vouch for any name.
func checkBareName(name string, separatorIsGuessed bool) error {
	if name == "" {
		return errors.New(`the name is missing; an unnamed shard is written ""`)
	}
	if separatorIsGuessed && endsInWeight.MatchString(name) {
		return fmt.Errorf("%.64q may be a name, or a name and a weight with a decimal comma; put the name in quotes", name)
	}
	if isDecoration(name) {
		return fmt.Errorf("%.64q looks like decoration; start the line with #, or put the name in quotes", name)
	}
	first, _ := utf8.DecodeRuneInString(name)
	last, _ := utf8.DecodeLastRuneInString(name)
	for _, char := range name {
		isStray := unicode.In(char, unicode.Cf, unicode.Pi, unicode.Pf) || char == '\x1A' || char == '"'
		if char != ' ' && unicode.IsSpace(char) || isStray && (char == first || char == last) {
			return fmt.Errorf("%.64q holds the stray character %U; remove it, or put the name in plain quotes", name, char)
		}
	}
	return nil
}
