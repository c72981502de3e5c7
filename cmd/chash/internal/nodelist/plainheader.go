package nodelist

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

const mostTitles = 5

var (
	nameHeading = regexp.MustCompile(`^(((node|server|host|backend|shard|computer|machine|instance|dns|dns[ _-]?host)[ _-]?)?names?|` +
		`(node|server|host|backend|shard|computer|machine|instance|endpoint|fqdn|ip|url)s?|((ip(v[46])?|host|server)[ _-]?)?addr(ess(es)?)?|(host|ip):port):?$`)
	weightHeading = regexp.MustCompile(`^weights?$`)
	portHeading   = regexp.MustCompile(`(^|[ _-])port$`)
)

// columns says where a row has its name and weight. Without a header they come in that order.
type columns struct {
	name, weight, count int
	line                int    // of the header or the last title, or 0
	header              string // its text
	separator           byte   // of the header, or 0
	isLone              bool   // the header has only the heading of the names
}

func (c columns) split(line string) (cells []cell, separator byte, err error) {
	d := dialect{separator: c.separator}
	cells, separator, err = splitCells(line, d)
	if c.separator == '\t' && len(cells) > 0 && len(cells) < c.count {
		d.everyTab = true // some cells are empty, and the tabs say which
		cells, separator, err = splitCells(line, d)
	}
	if last := max(c.name, c.weight); len(cells) > 0 && len(cells) <= last && c.count > 2 {
		d.noComments = true // a # in a column that is left out must not hide the name or the weight
		whole, found, err := splitCells(line, d)
		if err == nil && found == c.separator && found != ' ' && len(whole) > last && len(whole) <= c.count &&
			(c.name >= len(cells) || whole[c.name] == cells[c.name]) && (c.weight < 0 || whole[c.weight].isWeight()) {
			return whole, found, nil
		}
	}
	return cells, separator, err
}

func (c cell) isWeight() bool { return wholeNumber.MatchString(strings.TrimPrefix(c.text, "weight=")) }

func (c cell) heading() string { return strings.ToLower(strings.TrimSpace(c.text)) }

func (c cell) isHeading() bool {
	return nameHeading.MatchString(c.heading()) || weightHeading.MatchString(c.heading())
}

func countHeadings(cells []cell) (count int) {
	for _, c := range cells {
		if c.isHeading() {
			count++
		}
	}
	return count
}

// isHeader takes "server weight" for a header, but not "server 2" or "server list".
func isHeader(cells []cell, separator byte) bool {
	has := func(test func(string) bool) bool {
		return slices.ContainsFunc(cells, func(c cell) bool { return test(c.heading()) })
	}
	hasData := has(func(text string) bool {
		return likeWeight.MatchString(text) || isAddress(text) && strings.ContainsAny(text, "0123456789")
	})
	switch {
	case hasData:
		return false
	case has(weightHeading.MatchString):
		return has(nameHeading.MatchString) || len(cells) == 2
	case separator == ' ':
		return has(nameHeading.MatchString) && (has(portHeading.MatchString) || countHeadings(cells) == len(cells)) ||
			has(func(text string) bool { return text == "name" })
	}
	return has(nameHeading.MatchString)
}

func isUnderline(cells []cell) bool {
	return !slices.ContainsFunc(cells, func(c cell) bool { return c.quoted || !isDecoration(c.text) })
}

// splitHeader keeps a heading such as "IP Address" whole.
func splitHeader(line string) (cells []cell, separator byte) {
	split, separator, _ := splitCells(line, dialect{}) // a line that does not split has no headings
	for _, next := range split {
		if last := len(cells) - 1; separator == ' ' && last >= 0 && nameHeading.MatchString(cells[last].heading()+" "+next.heading()) {
			cells[last].text += " " + next.text
		} else {
			cells = append(cells, next)
		}
	}
	return cells, separator
}

// mayBeTitle says whether a row above a header is unlike a node. Above a lone heading, which may
// itself be a node, a single word is not enough.
func mayBeTitle(r row, isFirst bool, header []cell, headerSeparator byte) bool {
	cells, separator, err := splitCells(r.text, dialect{})
	switch {
	case err != nil || !isFirst && len(cells) == 1 && cells[0].text == "": // a spreadsheet's empty row
		return true
	case len(cells) < 2:
		return len(header) > 1 && (len(cells) == 0 || strings.Contains(cells[0].text, " ") || !strings.ContainsFunc(cells[0].text, unicode.IsDigit))
	case separator == ' ' && len(cells) > 2:
		return true
	}
	return len(header) > 1 && separator != headerSeparator || !slices.ContainsFunc(cells, cell.isWeight)
}

// findHeader returns the place of the row most like a header that has only titles above it, or -1.
func findHeader(head []row) int {
	best, bestHeadings, bestCells := -1, 0, 0
	for i, r := range head {
		cells, separator := splitHeader(r.text)
		headings := countHeadings(cells)
		if (headings > bestHeadings || headings == bestHeadings && len(cells) > bestCells) && isHeader(cells, separator) &&
			!slices.ContainsFunc(head[:i], func(above row) bool { return !mayBeTitle(above, above == head[0], cells, separator) }) {
			best, bestHeadings, bestCells = i, headings, len(cells)
		}
	}
	return best
}

func (l *List) readHeader(head []row) (columns, error) {
	layout, place := columns{name: 0, weight: 1, count: 2}, findHeader(head)
	if len(head) > 1 && place <= 0 {
		if label := strings.TrimSpace(head[0].text); sectionLabel.MatchString(label) && !strings.ContainsAny(label, `,;"'#`+"\t") {
			l.noticef(head[0].number, "%.64q is taken as a title; if it is a node, put it in quotes", label)
			layout.line = head[0].number
			return layout, nil
		}
	}
	if place < 0 {
		return layout, nil
	}
	for _, title := range head[:place] {
		l.noticef(title.number, "%.64q is above the header, and is taken as a title", title.text)
	}
	layout.line, layout.header = head[place].number, head[place].text
	cells, separator := splitHeader(layout.header)
	if layout.separator = separator; len(cells) == 1 {
		l.noticef(layout.line, "%q is taken as a header; if it is a node, give it a weight", cells[0].text)
		layout.isLone = true
		return layout, nil
	}
	return l.readHeadings(cells, layout)
}

func (l *List) readHeadings(cells []cell, layout columns) (_ columns, err error) {
	layout.count, layout.weight = len(cells), slices.IndexFunc(cells, func(c cell) bool { return weightHeading.MatchString(c.heading()) })
	if layout.name, err = l.findNames(cells, layout); err != nil {
		return layout, err
	}
	for i, c := range cells {
		switch heading := c.heading(); {
		case i == layout.name || i == layout.weight || heading == "":
		case heading == cells[layout.name].heading() || heading == "port" || weightHeading.MatchString(heading) ||
			layout.weight < 0 && misspelling(heading, "weight") != "" && heading != "height":
			return layout, l.errorf(layout.line, "it is not clear what the column %.64q adds to a node; "+
				"keep one column of whole names, and one headed weight", c.text)
		default:
			l.noticef(layout.line, "the column %.64q is left out", c.text)
		}
	}
	return layout, nil
}

// findNames returns the column of names: the user's choice, the one headed name, or the only likely one.
func (l *List) findNames(cells []cell, layout columns) (int, error) {
	for _, wanted := range []string{strings.ToLower(l.choice), "name"} {
		if i := slices.IndexFunc(cells, func(c cell) bool { return c.heading() == wanted }); i >= 0 && i != layout.weight && wanted != "" {
			return i, nil
		}
	}
	place := 1 - layout.weight // with no likely column, isHeader saw just two
	var likely []label
	for i, c := range cells {
		if nameHeading.MatchString(c.heading()) {
			place, likely = i, append(likely, label{name: c.text})
		}
	}
	if len(likely) > 1 {
		return 0, l.errorf(layout.line, "several columns may hold the names: %s; choose one with --select", spellLabels(likely))
	}
	return place, nil
}

// doubtFirstName catches the headings that nameHeading does not know.
func (l *List) doubtFirstName(layout columns) {
	if layout.line > 0 || len(l.Entries) < 2 {
		return
	}
	isWord := func(e Entry) bool { return !isAddress(e.Name) && !strings.ContainsFunc(e.Name, unicode.IsDigit) }
	if first := l.Entries[0]; isWord(first) && !first.hasWeight && first.Name != "localhost" && first.Name != "" && !slices.ContainsFunc(l.Entries[1:], isWord) {
		l.doubtName(first, "is unlike the other names, and may be a heading")
	}
}
