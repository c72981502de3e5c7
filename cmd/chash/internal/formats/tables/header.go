package tables

import (
	"slices"
	"strings"
	"unicode"

	"github.com/chash/chash/cmd/chash/internal/nodelist"
	"github.com/chash/chash/cmd/chash/internal/spelling"
)

const mostTitles = 5

func isWeightHeading(text string) bool { return text == "weight" || text == "weights" }

func isPortHeading(text string) bool { return text[strings.LastIndexAny(text, " _-")+1:] == "port" }

// columns says where a row has its name and weight. Without a header they come in that order.
type columns struct {
	name, weight, count int
	zone, address       int    // like weight, -1 if there is none
	line                int    // of the header or the last title, or 0
	header              string // its text
	separator           byte   // of the header, or 0
	isLone              bool   // the header has only the heading of the names
	isKubectl           bool
}

var noHeader = columns{name: 0, weight: 1, zone: -1, address: -1, count: 2}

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

// describe gives a node the zone and the address in its row.
func (c columns) describe(entry *nodelist.Entry, cells []cell) {
	if c.zone >= 0 {
		entry.Zone = strings.TrimSpace(cells[c.zone].text)
	}
	if c.address >= 0 {
		entry.SetAddress(cells[c.address].text)
	}
}

func (c cell) hasBareSpace() bool { return !c.quoted && strings.Contains(c.text, " ") }

func (c cell) isWeight() bool {
	_, isWhole := spelling.Weight(strings.TrimPrefix(c.text, "weight="))
	return isWhole
}

func (c cell) heading() string { return strings.ToLower(strings.TrimSpace(c.text)) }

func (c cell) isHeading() bool {
	return spelling.IsNameHeading(c.heading()) || isWeightHeading(c.heading())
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
		return spelling.IsLikeWeight(text) || spelling.IsLikeAddress(text) && strings.ContainsAny(text, "0123456789")
	})
	switch {
	case hasData:
		return false
	case has(isWeightHeading):
		return has(spelling.IsNameHeading) || len(cells) == 2
	case separator == ' ':
		return has(spelling.IsNameHeading) && (has(isPortHeading) || countHeadings(cells) == len(cells)) ||
			has(func(text string) bool { return text == "name" })
	}
	return has(spelling.IsNameHeading)
}

func isUnderline(cells []cell) bool {
	return !slices.ContainsFunc(cells, func(c cell) bool { return c.quoted || !isDecoration(c.text) })
}

// splitHeader keeps a heading such as "IP Address" whole.
func splitHeader(line string) (cells []cell, separator byte) {
	split, separator, _ := splitCells(line, dialect{}) // a line that does not split has no headings
	for _, next := range split {
		if last := len(cells) - 1; separator == ' ' && last >= 0 && spelling.IsNameHeading(cells[last].heading()+" "+next.heading()) {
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

func (l reader) readHeader(head []row) (columns, error) {
	layout, place := noHeader, findHeader(head)
	if len(head) > 1 && place <= 0 {
		if label := strings.TrimSpace(head[0].text); spelling.IsSectionLabel(label) && !strings.ContainsAny(label, `,;"'#`+"\t") {
			l.Noticef(head[0].number, "%.64q is taken as a title; if it is a node, put it in quotes", label)
			layout.line = head[0].number
			return layout, nil
		}
	}
	if place < 0 {
		return layout, nil
	}
	for _, title := range head[:place] {
		l.Noticef(title.number, "%.64q is above the header, and is taken as a title", title.text)
	}
	layout.line, layout.header = head[place].number, head[place].text
	cells, separator := splitHeader(layout.header)
	if headings := splitKubectl(layout.header); isKubectlHeader(headings) {
		return l.readKubectlHeader(headings, layout)
	}
	if layout.separator = separator; len(cells) == 1 {
		l.Noticef(layout.line, "%q is taken as a header; if it is a node, pass --format plain", cells[0].text)
		layout.isLone = true
		l.checkChoice(cells)
		return layout, nil
	}
	return l.readHeadings(cells, layout)
}

func (l reader) readHeadings(cells []cell, layout columns) (_ columns, err error) {
	layout.count, layout.weight = len(cells), slices.IndexFunc(cells, func(c cell) bool { return isWeightHeading(c.heading()) })
	if layout.name, err = l.findNames(cells, layout); err != nil {
		return layout, err
	}
	layout.address = findAddresses(cells, layout.name)
	for i, c := range cells {
		switch heading := c.heading(); {
		case i == layout.name || i == layout.weight || heading == "":
		case heading == cells[layout.name].heading() || heading == "port" || isWeightHeading(heading) ||
			layout.weight < 0 && spelling.Misspelling(heading, "weight") != "" && heading != "height":
			return layout, l.Errorf(layout.line, "it is not clear what the column %.64q adds to a node; "+
				"keep one column of whole names, and one headed weight", c.text)
		case layout.zone < 0 && spelling.IsZoneHeading(heading):
			layout.zone = i
		case i != layout.address:
			l.Noticef(layout.line, "the column %.64q is left out", c.text)
		}
	}
	return layout, nil
}

// findAddresses returns the column of addresses or else of hosts, or -1 if the names are those already.
func findAddresses(cells []cell, names int) int {
	for _, isWanted := range []func(string) bool{spelling.IsAddressHeading, spelling.IsHostHeading} {
		if isWanted(cells[names].heading()) {
			break
		}
		if at := slices.IndexFunc(cells, func(c cell) bool { return isWanted(c.heading()) }); at >= 0 {
			return at
		}
	}
	return -1
}

// checkChoice notes whether the user chose one of the columns.
func (l reader) checkChoice(headings []cell) {
	var labels []nodelist.Label
	for _, c := range headings {
		if !isWeightHeading(c.heading()) {
			labels, l.Met = append(labels, nodelist.Label{Name: c.text}), l.Met || c.heading() == strings.ToLower(l.Choice)
		}
	}
	if l.Choice != "" && !l.Met {
		l.Unmet = l.Errorf(0, "no column of names is headed %.64q; the file has %s", l.Choice, nodelist.SpellLabels(labels))
	}
}

// findNames returns the column of names: the user's choice, the one headed name, or the only likely one.
func (l reader) findNames(cells []cell, layout columns) (int, error) {
	l.checkChoice(cells)
	for _, wanted := range []string{strings.ToLower(l.Choice), "name"} {
		if i := slices.IndexFunc(cells, func(c cell) bool { return c.heading() == wanted }); i >= 0 && i != layout.weight && wanted != "" {
			return i, nil
		}
	}
	place := 1 - layout.weight // of just two columns
	var likely []nodelist.Label
	for i, c := range cells {
		if spelling.IsNameHeading(c.heading()) {
			place, likely = i, append(likely, nodelist.Label{Name: c.text})
		}
	}
	if likely == nil && (len(cells) != 2 || layout.weight < 0) {
		return 0, l.Errorf(layout.line, "the header has no column of names")
	}
	if len(likely) > 1 {
		return 0, l.Errorf(layout.line, "several columns may hold the names: %s; choose one with --select", nodelist.SpellLabels(likely))
	}
	return place, nil
}

// doubtFirstName catches the headings that IsNameHeading does not know.
func (l reader) doubtFirstName(layout columns) {
	if layout.line > 0 || len(l.Entries) < 2 {
		return
	}
	isWord := func(e nodelist.Entry) bool {
		return !spelling.IsLikeAddress(e.Name) && !strings.ContainsFunc(e.Name, unicode.IsDigit)
	}
	if first := l.Entries[0]; isWord(first) && !first.HasWeight && first.Name != "localhost" && first.Name != "" && !slices.ContainsFunc(l.Entries[1:], isWord) {
		l.DoubtName(first, "is unlike the other names, and may be a heading")
	}
}
