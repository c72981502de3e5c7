package nodelist

import (
	"fmt"
	"slices"
	"strings"

	"github.com/chash/chash/cmd/chash/internal/display"
)

// A label is what the user may call one of the several lists in a file.
type label struct {
	name    string
	aliases []string // shorter names, which others may share
	line    int
}

// choose returns the place of the list that the user chose, or of the only one. There must be one.
func (l *List) choose(noun string, labels []label) (int, error) {
	var named, aliased []int
	for i, candidate := range labels {
		if candidate.name == l.choice {
			named = append(named, i)
		} else if l.choice == "" || slices.Contains(candidate.aliases, l.choice) {
			aliased = append(aliased, i)
		}
	}
	if named == nil {
		named = aliased
	}
	if named == nil {
		return 0, l.errorf(0, "no %s is named %.64q; the file has %s", noun, l.choice, spellLabels(labels))
	}
	var rivals []label
	for _, i := range named {
		rivals = append(rivals, labels[i])
	}
	switch first := rivals[0]; {
	case len(rivals) == 1:
		return named[0], nil
	case !slices.ContainsFunc(rivals, func(other label) bool { return other.name != first.name }):
		return 0, l.errorf(rivals[1].line, "%s %.64q is defined twice, first on line %d", noun, first.name, first.line)
	default:
		return 0, l.errorf(rivals[1].line, "the file has several %ss: %s; choose one with --upstream or --select", noun, spellLabels(rivals))
	}
}

func spellLabels(labels []label) string {
	const most = 50
	var names []string
	for _, each := range labels[:min(len(labels), most)] {
		names = append(names, display.Safe(fmt.Sprintf("%.200s", each.name)))
	}
	if len(labels) > most {
		names = append(names, fmt.Sprintf("and %d more", len(labels)-most))
	}
	return strings.Join(names, ", ")
}
