// Package tables reads lists with a node on each line: plain text, CSV, and what spreadsheets and
// other programs print.
package tables

import (
	"errors"
	"fmt"
	"iter"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/chash/chash/cmd/chash/internal/nodelist"
	"github.com/chash/chash/cmd/chash/internal/spelling"
	"github.com/chash/chash/cmd/chash/internal/textfile"
)

// reader fills a list from rows.
type reader struct{ *nodelist.List }

// excelHint is a first line that tells Excel the separator.
var excelHint = regexp.MustCompile(`^"?sep=.?"?$`)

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
		if !strings.HasPrefix(strings.TrimSpace(r.text), "//") {
			first = append(first, row{r.number, r.text[:min(len(r.text), textfile.MaxLine+1)]})
		}
	}
	return first
}

// Start returns the first two lines that are not blank or comments, and the number of the first.
func Start(text string) (first, second string, number int) {
	head := append(firstRows(text, 2), row{}, row{})
	return head[0].text, head[1].text, head[0].number
}

// Read tells a table's header, titles and separators from its text. Where it has no header, check
// may refuse a line that belongs to another form.
func Read(list *nodelist.List, text string, check func(line string) error) error {
	l, head := reader{list}, firstRows(text, mostTitles+1)
	layout, err := l.readHeader(head)
	if err != nil {
		return err
	}
	err = l.eachRow(text, layout.line, func(r row) error {
		if layout.isKubectl {
			return l.readKubectlRow(r, layout)
		}
		if layout.separator == 0 {
			if err := check(r.text); err != nil {
				return l.Errorf(r.number, "%w", err)
			}
		}
		return l.readLine(r, layout, len(head) == 1)
	})
	l.doubtFirstName(layout)
	return err
}

// eachRow visits the rows below a line.
func (l reader) eachRow(text string, below int, visit func(row) error) (err error) {
	for r := range rows(text) {
		switch rest, isComment := strings.CutPrefix(strings.TrimSpace(r.text), "//"); {
		case len(r.text) > textfile.MaxLine:
			err = l.Errorf(r.number, "the line is over the limit of %d MiB", textfile.MaxLine>>20)
		case isComment && rest != "" && strings.IndexAny(rest, " \t/") != 0:
			l.NoticeOncef("//", r.number, "a line that starts with // is taken as a comment; if it is a node, put the name in quotes")
		case !isComment && r.number > below:
			err = visit(r)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (l reader) readLine(r row, layout columns, isOnlyLine bool) error {
	cells, separator, err := layout.split(r.text)
	switch hasHeader := layout.separator != 0; {
	case err != nil && !hasHeader:
		return nodelist.WithForms(l.Errorf(r.number, "%w", err))
	case err != nil:
		return l.Errorf(r.number, "%w", err)
	case len(cells) == 0 || len(cells) == 1 && cells[0].text == "" && separator != ' ':
		return nil
	case hasHeader && (r.text == layout.header && len(cells) > 1 || len(l.Entries) == 0 && isUnderline(cells)):
		return nil
	case len(cells) > 1 && isHeader(cells, separator) && (!hasHeader || layout.name < len(cells) && cells[layout.name].isHeading()):
		return l.Errorf(r.number, "this header is not the first row; start the lines above it with #")
	case len(cells) == 1 && len(l.Entries) == 0 && isWeightHeading(cells[0].heading()):
		return l.Errorf(r.number, "the header has no column of names")
	case !hasHeader && separator == ' ' && len(cells) == 2 && isAliased(cells):
		return l.Add(nodelist.NewEntry(r.number, cells[0].text+" "+cells[1].text))
	case isOnlyLine && isRunOfNames(cells, separator):
		return l.readRunOfNames(r.number, cells)
	}
	return l.readRow(r.number, cells, separator, layout)
}

// isAliased knows twemproxy's "host:port:weight alias".
func isAliased(cells []cell) bool {
	server, alias := cells[0].text, cells[1].text
	return (nodelist.IsServer(server) || nodelist.IsSocketServer(server)) && !spelling.IsLikeWeight(alias) && !nodelist.IsServer(alias)
}

// isRunOfNames knows a whole list on one line. Between spaces only addresses count, or any sentence would.
func isRunOfNames(cells []cell, separator byte) bool {
	if len(cells) < 2 || len(cells) == 2 && spelling.IsLikeAddress(cells[0].text) && !spelling.IsLikeAddress(cells[1].text) { // more like a node and a remark
		return false
	}
	return !slices.ContainsFunc(cells, func(c cell) bool {
		return spelling.IsLikeWeight(c.text) || formulaError.MatchString(c.text) || c.hasBareSpace() || !c.quoted && separator == ' ' && !spelling.IsLikeAddress(c.text)
	})
}

func (l reader) readRunOfNames(line int, cells []cell) error {
	l.Noticef(line, "the line is read as %d nodes, each field a whole name", len(cells))
	for _, name := range cells {
		entry, err := l.plainEntry(line, name, true)
		if err == nil {
			err = l.Add(entry)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (l reader) readRow(line int, cells []cell, separator byte, layout columns) error {
	most := layout.count
	if layout.isLone && !spelling.IsLikeAddress(cells[0].text) {
		most = 1 // "rack 1" may be one name
	}
	if len(cells) > most {
		return l.tooManyFields(line, cells, most, layout)
	}
	if separator == ' ' && len(cells) > 1 && layout.separator > ' ' {
		return l.Errorf(line, "the header has %q between columns, and this line a space; put a name with spaces in quotes", layout.separator)
	}
	if separator != ' ' && layout.separator == ' ' && layout.count > 2 && slices.ContainsFunc(cells, cell.hasBareSpace) {
		return l.Errorf(line, "the header has spaces between columns, and this line %q too; put a cell that holds one in quotes", separator)
	}
	cells = append(cells, make([]cell, layout.count-len(cells))...)
	entry, err := l.plainEntry(line, cells[layout.name], separator != layout.separator)
	if err != nil {
		return err
	}
	layout.describe(&entry, cells)
	var field string
	if layout.weight >= 0 {
		field = strings.TrimSpace(cells[layout.weight].text)
	}
	weight, isGuessed := strings.TrimPrefix(field, "weight="), layout.separator == 0 || layout.isLone
	switch {
	case weight == "":
		return l.Add(entry)
	case isGuessed && !spelling.IsLikeWeight(weight):
		return nodelist.WithForms(l.Errorf(line, "the weight of %.64q is %.64q, which is not a number; "+
			"put a name with spaces in quotes, start a title with #, or name the columns in a header", entry.Name, weight))
	case isGuessed && weight == field:
		l.DoubtWeight(entry, weight)
	}
	return l.AddWeighted(entry, weight)
}

func (l reader) tooManyFields(line int, cells []cell, most int, layout columns) error {
	fault := fmt.Sprintf("the line has %d fields, where at most %d are expected", len(cells), most)
	switch {
	case layout.separator != 0:
		return l.Errorf(line, "%s; put a name with spaces or commas in quotes", fault)
	case spelling.IsLikePort(cells[0].text, cells[1].text):
		return l.Errorf(line, "%s, and %s looks like a port; a port goes in the name, as in host:%[2]s", fault, cells[1].text)
	}
	return nodelist.WithForms(l.Errorf(line, "%s; put a name with spaces or commas in quotes, start a title with #, or name the columns in a header", fault))
}

func (l reader) plainEntry(line int, name cell, separatorIsGuessed bool) (nodelist.Entry, error) {
	entry := nodelist.NewEntry(line, name.text)
	if !name.quoted {
		if err := checkBareName(name.text, separatorIsGuessed); err != nil && separatorIsGuessed && len(l.Entries) == 0 {
			return entry, nodelist.WithForms(l.Errorf(line, "%w", err))
		} else if err != nil {
			return entry, l.Errorf(line, "%w", err)
		}
		l.DoubtName(entry, nodelist.DoubtAboutBare(name.text))
		if spelling.EndsInWeight(name.text) && spelling.IsLikeAddress(name.text) {
			l.DoubtName(entry, "seems to end in a weight")
		}
	}
	return entry, nil
}

func isDecoration(text string) bool { return strings.Trim(text, "-=_*`~|.") == "" }

// checkBareName refuses a name that may not be what its writer sees. Quotes vouch for any name.
func checkBareName(name string, separatorIsGuessed bool) error {
	if name == "" {
		return errors.New(`the name is missing; an unnamed shard is written ""`)
	}
	if separatorIsGuessed && spelling.EndsInWeight(name) {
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
