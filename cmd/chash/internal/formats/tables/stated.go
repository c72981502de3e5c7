package tables

import (
	"cmp"
	"encoding/csv"
	"errors"
	"slices"
	"strings"

	"github.com/chash/chash/cmd/chash/internal/nodelist"
	"github.com/chash/chash/cmd/chash/internal/spelling"
)

// ReadPlain takes each line as a name and an optional weight. No line is a header or a title.
func ReadPlain(list *nodelist.List, text string) error {
	l := reader{list}
	return l.eachRow(text, 0, func(r row) error {
		cells, separator, err := splitCells(r.text, dialect{})
		switch {
		case err != nil:
			return l.Errorf(r.number, "%w", err)
		case separator == ' ' && len(cells) == 2 && isAliased(cells):
			return l.Add(nodelist.NewEntry(r.number, cells[0].text+" "+cells[1].text))
		}
		return l.readStated(r.number, cells, noHeader)
	})
}

// ReadCSV reads CSV as RFC 4180 has it. The first row is the header, and sets the separator.
func ReadCSV(list *nodelist.List, text string) error {
	if first, _, _ := strings.Cut(text, "\n"); excelHint.MatchString(first) {
		text = text[len(first):]
	}
	l, layout, records := reader{list}, noHeader, newCSVReader(text)
	for {
		start := records.InputOffset()
		record, err := records.Read()
		if fault := (*csv.ParseError)(nil); errors.As(err, &fault) {
			return l.Errorf(fault.Line, "invalid CSV: %w", fault.Err)
		} else if err != nil { // a string can only end
			return nil
		}
		line, _ := records.FieldPos(0)
		switch cells := cellsOf(record, text[start:records.InputOffset()]); {
		case len(cells) == 0:
		case layout.line > 0:
			err = l.readStated(line, cells, layout)
		case slices.ContainsFunc(cells, func(c cell) bool {
			return spelling.IsNameHeading(c.text) || strings.EqualFold(c.text, cmp.Or(l.Choice, "name"))
		}):
			layout.line = line
			layout, err = l.readHeadings(cells, layout)
		default:
			err = l.Errorf(line, "the first row has no heading such as name or host; choose its column with --select, or pass --format plain if it is a node")
		}
		if err != nil {
			return err
		}
	}
}

func newCSVReader(text string) *csv.Reader {
	header, _, _ := Start(text)
	records := csv.NewReader(strings.NewReader(text))
	records.FieldsPerRecord = -1
	if _, separator, _ := splitCells(header, dialect{noComments: true}); separator == ';' || separator == '\t' {
		records.Comma = rune(separator)
	}
	records.TrimLeadingSpace = records.Comma != '\t'
	return records
}

// cellsOf looks in a record's text for quotes, which vouch for an odd name.
func cellsOf(record []string, text string) (cells []cell) {
	for _, field := range record {
		if field != "" && strings.Contains(text, `"`+strings.ReplaceAll(field, `"`, `""`)+`"`) {
			cells = append(cells, cell{field, true})
		} else {
			cells = append(cells, cell{text: strings.Trim(field, " \t")})
		}
	}
	for len(cells) > 0 && cells[len(cells)-1].text == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// readStated is readRow with no doubts about what the columns are.
func (l reader) readStated(line int, cells []cell, layout columns) error {
	if len(cells) > layout.count {
		return l.Errorf(line, "the line has %d fields, where at most %d are expected; put a name with spaces or commas in quotes", len(cells), layout.count)
	}
	cells = append(cells, make([]cell, layout.count-len(cells))...)
	name := cells[layout.name]
	if err := checkBareName(name.text, layout.line == 0); err != nil && !name.quoted {
		return l.Errorf(line, "%w", err)
	}
	entry := nodelist.NewEntry(line, name.text)
	if layout.describe(&entry, cells); layout.weight < 0 || cells[layout.weight].text == "" {
		return l.Add(entry)
	}
	return l.AddWeighted(entry, strings.TrimPrefix(cells[layout.weight].text, "weight="))
}
