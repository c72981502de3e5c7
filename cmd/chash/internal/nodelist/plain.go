package nodelist

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/chash/chash/cmd/chash/internal/textfile"
)

var (
	nameHeading   = regexp.MustCompile(`^((node|server|host|backend|shard)[ _-]?)?name$|^(name|node|server|host|backend|shard)s?$|^address(es)?$`)
	weightHeading = regexp.MustCompile(`^weights?$`)
	endsInWeight  = regexp.MustCompile(`\s(weight=)?[-+]?[\d.]+$`)
	serverLine    = regexp.MustCompile(`^\s*server\s+[^\s;]+[^;]*;\s*(#.*)?$`)
	excelHint     = regexp.MustCompile(`^"?sep=.?"?$`)
)

// columns says where a row has its name and weight. Without a header they come in that order.
type columns struct {
	name, weight, count int
	separator           byte // of the header, or 0
}

func (l *List) readPlain(text string) error {
	layout, number := columns{name: 0, weight: 1, count: 2}, 0
	for line := range strings.Lines(text) {
		number++
		if line = strings.TrimSuffix(line, "\n"); len(line) > textfile.MaxLine {
			return l.errorf(number, "the line is over the limit of %d MiB", textfile.MaxLine>>20)
		}
		if strings.Trim(line, " \t,;") == "" || number == 1 && excelHint.MatchString(line) {
			continue
		}
		cells, separator, err := splitCells(line, false)
		if layout.separator == '\t' && len(cells) > 0 && len(cells) < layout.count {
			cells, separator, err = splitCells(line, true) // some cells are empty, and the tabs say which
		}
		switch {
		case err != nil:
			err = l.errorf(number, "%w", err)
		case len(cells) == 0 || len(cells) == 1 && cells[0].text == "" && separator != ' ':
		case layout.separator == 0 && serverLine.MatchString(line):
			err = l.errorf(number, "this looks like nginx's server directive; put upstream NAME { ... } round such lines")
		case layout.separator == 0 && len(l.Entries) == 0 && isHeader(cells):
			layout, err = l.readHeader(number, cells, separator)
		case len(cells) > 1 && isHeader(cells):
			err = l.errorf(number, "this header is not the first row; start the lines above it with #")
		case len(cells) == 1 && len(l.Entries) == 0 && weightHeading.MatchString(strings.ToLower(cells[0].text)):
			err = l.errorf(number, "the header has no column of names")
		default:
			err = l.readRow(number, cells, separator, layout)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c cell) heading() string { return strings.ToLower(strings.TrimSpace(c.text)) }

// isHeader takes "server weight" for a header, and "server 2" for a node.
func isHeader(cells []cell) bool {
	hasName := slices.ContainsFunc(cells, func(c cell) bool { return nameHeading.MatchString(c.heading()) })
	hasDigits := slices.ContainsFunc(cells, func(c cell) bool { return strings.ContainsAny(c.text, "0123456789") })
	return hasName && !hasDigits
}

func (l *List) readHeader(line int, cells []cell, separator byte) (columns, error) {
	headings := make([]string, len(cells))
	for i, c := range cells {
		headings[i] = c.heading()
	}
	layout := columns{slices.Index(headings, "name"), slices.IndexFunc(headings, weightHeading.MatchString), len(cells), separator}
	isPlainName := layout.name >= 0
	if !isPlainName {
		layout.name = slices.IndexFunc(headings, nameHeading.MatchString)
	}
	for i, heading := range headings {
		switch {
		case i == layout.name || i == layout.weight || heading == "":
		case isPlainName && heading != "name" && heading != "port" && !weightHeading.MatchString(heading):
			l.noticef(line, "the column %.64q is left out", cells[i].text)
		default:
			return layout, l.errorf(line, "it is not clear what the column %.64q adds to a node; "+
				"keep one column of whole names, and one headed weight", cells[i].text)
		}
	}
	if len(cells) == 1 {
		l.noticef(line, "%q is taken as a header; if it is a node, give it a weight", cells[0].text)
	}
	return layout, nil
}

func (l *List) readRow(line int, cells []cell, separator byte, layout columns) error {
	if len(cells) > layout.count {
		return l.errorf(line, "the line has %d fields, where at most %d are expected; "+
			"list one node a line, and put a name with spaces or commas in quotes", len(cells), layout.count)
	}
	if separator == ' ' && len(cells) > 1 && layout.separator > ' ' {
		return l.errorf(line, "the header has %q between columns, and this line a space; put a name with spaces in quotes", layout.separator)
	}
	cells = append(cells, make([]cell, layout.count-len(cells))...)
	name, weight := cells[layout.name], "1"
	if layout.weight >= 0 {
		weight = cmp.Or(strings.TrimPrefix(strings.TrimSpace(cells[layout.weight].text), "weight="), weight)
	}
	if !name.quoted {
		if err := checkBareName(name.text, separator != layout.separator); err != nil {
			return l.errorf(line, "%w", err)
		}
	}
	if separator == ' ' && !name.quoted && !strings.ContainsAny(weight, "0123456789") {
		return l.errorf(line, "the weight of %.64q is %.64q, which is not a number; put a name with spaces in quotes", name.text, weight)
	}
	return l.add(line, name.text, weight, false)
}

// checkBareName refuses a name that may not be what its writer sees. Quotes vouch for any name.
func checkBareName(name string, separatorIsGuessed bool) error {
	if name == "" {
		return errors.New(`the name is missing; an unnamed shard is written ""`)
	}
	if separatorIsGuessed && endsInWeight.MatchString(name) {
		return fmt.Errorf("%.64q may be a name, or a name and a weight with a decimal comma; put the name in quotes", name)
	}
	if strings.Trim(name, "-=_*`~|.") == "" {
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
