package nodelist

import (
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/chash/chash/cmd/chash/internal/spelling"
)

const mostNotices = 100

// Noticef records a notice about a line.
func (l *List) Noticef(line int, format string, args ...any) {
	if len(l.Notices) < mostNotices {
		l.Notices = append(l.Notices, l.Errorf(line, format, args...).Error())
	} else if len(l.Notices) == mostNotices {
		l.Notices = append(l.Notices, l.Errorf(line, "further notices are not shown").Error())
	}
}

// NoticeOncef gives only the first notice about a topic.
func (l *List) NoticeOncef(topic string, line int, format string, args ...any) {
	if !l.noticed[topic] && len(l.Notices) <= mostNotices {
		l.noticed[topic] = true
		l.Noticef(line, format, args...)
	}
}

// NoticeEncoding is for the config of a server that reads neither a byte-order mark nor UTF-16.
func (l *List) NoticeEncoding(server string) {
	if l.Converted {
		l.Noticef(1, "the file has a byte-order mark or is UTF-16, which %s itself refuses", server)
	}
}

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
	case strings.Contains(name, "${") || spelling.HasTemplateMark(name):
		return "looks like a template's placeholder"
	}
	return ""
}

// DoubtAboutBare is doubtAbout for the doubts that quotes would settle.
func DoubtAboutBare(name string) string {
	_, setting, _ := strings.Cut(name, "=")
	switch {
	case strings.IndexAny(name, "!%*") == 0 || strings.HasPrefix(name, "--") || strings.HasPrefix(name, "/*"):
		return "starts like a comment; comments start with # or //"
	case spelling.IsSectionLabel(name) || spelling.IsNameHeading(name):
		return "looks like a heading"
	case strings.HasSuffix(name, ":") && !strings.HasSuffix(name, "::"):
		return "ends in a colon; if the file is YAML, start it with ---"
	case setting != "" && !spelling.IsDigits(setting):
		return "looks like a setting"
	}
	return ""
}

// DoubtName gives a notice about the first name with a doubt, if that is not "".
func (l *List) DoubtName(entry Entry, doubt string) {
	if doubt != "" {
		l.NoticeOncef(doubt, entry.Line, "%.64q is hashed as a node's name just as it is, though it %s", entry.Name, doubt)
	}
}

// DoubtWeight is for a number that nothing but its place calls a weight.
func (l *List) DoubtWeight(entry Entry, weight string) {
	if spelling.IsLikePort(entry.Name, weight) {
		l.NoticeOncef("port", entry.Line, "%s is taken as the weight of %.64q, though it looks like a port; a port goes in the name, as in host:%[1]s",
			weight, entry.Name)
	}
}
