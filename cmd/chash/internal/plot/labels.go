package plot

import (
	"slices"
	"strings"
	"unicode"

	"github.com/chash/chash/cmd/chash/internal/display"
)

// shorten fits a label into so many columns. It keeps the characters where the label parts from
// each of the others, then the words round those, and then as much of its start as there is room for.
func shorten(label string, others []string, columns int) string {
	if display.Width(label) <= columns {
		return label
	}
	runes := []rune(label)
	kept := make([]bool, len(runes))
	keep := func(at int) (fits bool) {
		was := kept[at]
		kept[at] = true
		fits = display.Width(elide(runes, kept)) <= columns
		kept[at] = was || fits
		return fits
	}
	inWord := func(at int, joiners string) bool {
		return at >= 0 && at < len(runes) && (unicode.In(runes[at], unicode.Letter, unicode.Digit) || strings.ContainsRune(joiners, runes[at]))
	}

	forks := forksOf(runes, others)
	for _, fork := range slices.Backward(forks) {
		keep(fork)
	}
	for _, joiners := range []string{"", "-_"} {
		for _, fork := range slices.Backward(forks) {
			for at := fork - 1; inWord(at, joiners) && keep(at); {
				at--
			}
			for at := fork; inWord(at, joiners) && keep(at); {
				at++
			}
		}
	}
	for at := 0; at < len(runes) && keep(at); {
		at++
	}
	return elide(runes, kept)
}

// forksOf returns, in order, each place where a label first differs from one of the others.
func forksOf(label []rune, others []string) (forks []int) {
	for _, other := range others {
		shared := 0
		for _, char := range other {
			if shared == len(label) || char != label[shared] {
				break
			}
			shared++
		}
		if other != string(label) {
			forks = append(forks, min(shared, len(label)-1))
		}
	}
	slices.Sort(forks)
	return slices.Compact(forks)
}

// elide puts an ellipsis for each run of characters that is not kept.
func elide(runes []rune, kept []bool) string {
	var text strings.Builder
	for at, char := range runes {
		if kept[at] {
			text.WriteRune(char)
		} else if at == 0 || kept[at-1] {
			text.WriteRune('…')
		}
	}
	return text.String()
}
