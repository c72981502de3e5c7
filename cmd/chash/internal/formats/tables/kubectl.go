package tables

import (
	"slices"
	"strings"
)

const kubectlAdvice = "give the output of kubectl get endpointslices -o yaml"

// splitKubectl cuts at runs of spaces, since one space may be within a cell, as in "2 (3h ago)".
func splitKubectl(line string) (cells []cell) {
	for part := range strings.SplitSeq(line, "  ") {
		if text := strings.TrimSpace(part); text != "" {
			cells = append(cells, cell{text: text})
		}
	}
	return cells
}

func isKubectlHeader(headings []cell) bool {
	return slices.Contains(headings, cell{text: "NAME"}) && slices.Contains(headings, cell{text: "AGE"})
}

func (l reader) readKubectlHeader(headings []cell, layout columns) (columns, error) {
	if slices.Contains(headings, cell{text: "ENDPOINTS"}) {
		return layout, l.Errorf(layout.line, "this table of kubectl's has a service on each line, and only a few of its addresses; %s", kubectlAdvice)
	}
	layout.isKubectl, layout.separator = true, ' '
	return l.readHeadings(headings, layout)
}

func (l reader) readKubectlRow(r row, layout columns) error {
	cells := splitKubectl(r.text)
	switch {
	case r.text == layout.header:
		return nil
	case len(cells) != layout.count:
		return l.Errorf(r.number, "the line has %d columns, and kubectl's header %d; %s", len(cells), layout.count, kubectlAdvice)
	case cells[layout.name].text == "<none>":
		return l.Errorf(r.number, "the line has <none> in the column of names; %s", kubectlAdvice)
	}
	return l.readRow(r.number, cells, layout.separator, layout)
}
