package nodelist

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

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
	case strings.Contains(name, "${") || templateMark.MatchString(name):
		return "looks like a template's placeholder"
	}
	return ""
}

var (
	otherComment = regexp.MustCompile(`^(--|/\*|[!%*])`)
	sectionLabel = regexp.MustCompile(`^[^:/]+:$|^\[[^:]+\]$`)
	settingWord  = regexp.MustCompile(`=.*\D`)
)

// doubtAboutBare is doubtAbout for the doubts that quotes would settle.
func doubtAboutBare(name string) string {
	switch {
	case otherComment.MatchString(name):
		return "starts like a comment; comments start with # or //"
	case sectionLabel.MatchString(name) || nameHeading.MatchString(strings.ToLower(name)):
		return "looks like a heading"
	case strings.HasSuffix(name, ":") && !strings.HasSuffix(name, "::"):
		return "ends in a colon; if the file is YAML, start it with ---"
	case settingWord.MatchString(name):
		return "looks like a setting"
	case endsInWeight.MatchString(name) && isAddress(name):
		return "seems to end in a weight"
	}
	return ""
}

func isAddress(name string) bool { return strings.ContainsAny(strings.TrimRight(name, ".:"), ".:") }

func (l *List) doubtName(entry Entry, doubt string) {
	if doubt != "" {
		l.noticeOncef(doubt, entry.Line, "%.64q is hashed as a node's name just as it is, though it %s", entry.Name, doubt)
	}
}

func looksLikePort(name, weight string) bool {
	hasPort := strings.Contains(name, ":") && !strings.Contains(name, "::") && !strings.HasSuffix(name, "]") || strings.Contains(name, "]:")
	return !hasPort && isPort(weight) && (number(weight) >= 1024 || isAddress(name) && (weight == "80" || weight == "443"))
}

// doubtWeight is for a number that nothing but its place calls a weight.
func (l *List) doubtWeight(entry Entry, weight string) {
	if looksLikePort(entry.Name, weight) {
		l.noticeOncef("port", entry.Line, "%s is taken as the weight of %.64q, though it looks like a port; a port goes in the name, as in host:%[1]s",
			weight, entry.Name)
	}
}

// misspelling returns the one of some known words that a word is a slip of the finger from.
func misspelling(word string, known ...string) string {
	for _, candidate := range known {
		var surplus [256]int
		for _, char := range []byte(strings.ToLower(word)) {
			surplus[char]++
		}
		for _, char := range []byte(candidate) {
			surplus[char]--
		}
		differing := 0
		for _, count := range surplus {
			differing += max(count, -count)
		}
		if differing <= 2 {
			return candidate
		}
	}
	return ""
}
