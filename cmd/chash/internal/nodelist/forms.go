package nodelist

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/chash/chash/cmd/chash/internal/textfile"
)

var errNoForm = errors.New("the file is none of the forms that are read: a name and an optional weight on each line, CSV, JSON or YAML; " +
	"an nginx config, haproxy.cfg or nutcracker.yml; or Kubernetes Endpoints or EndpointSlices")

// withForms is for a fault that suggests a file of some other kind.
func withForms(err error) error { return fmt.Errorf("%w\n%w", err, errNoForm) }

var (
	bracketStart = regexp.MustCompile(`^\s*[{[]`)
	ipv6Start    = regexp.MustCompile(`^\s*\[([0-9A-Fa-f.]*:[^\s"\]]*\]|[^\s"\]]*\]:\d)`)
	iniSection   = regexp.MustCompile(`^\s*\[+[^\s,:"'\[\]]+\]+\s*$`)
	markupStart  = regexp.MustCompile(`^\s*<([?!]|\w+[^>]*>\s*(<|$))`)
	yamlStart    = regexp.MustCompile(`^(---|%YAML)(\s|$)|^\s*-(\s|$)`)
	yamlKey      = regexp.MustCompile(`^\s*("[^"]*"|'[^']*'|([^\s,;"'/][^\s,;"']*)?[^\s,;:"'/])\s*:(\s|$)`) // "/a.sock:" is a name in twemproxy
	templateMark = regexp.MustCompile(`\{\{|\{%|<%`)
)

func startsWithBracket(text string) bool {
	return bracketStart.MatchString(text) && !ipv6Start.MatchString(text)
}

func (l *List) readAnyForm(text string) error {
	lines := append(firstRows(text, 2), row{}, row{})
	first, second := lines[0], lines[1].text
	// A lone "servers:" above bare names is a plain list's heading.
	isMap := yamlKey.MatchString(first.text) &&
		(second == "" || yamlKey.MatchString(second) || yamlStart.MatchString(second) || startsWithBracket(second))
	switch {
	case isNginxDump(text):
		return l.readNginx(text)
	case markupStart.MatchString(first.text):
		return withForms(l.errorf(first.number, "this looks like XML or HTML"))
	case iniSection.MatchString(first.text) && second != "":
		return withForms(l.errorf(first.number, "this looks like a section of an INI or TOML file"))
	case isMap || yamlStart.MatchString(first.text) || startsWithBracket(first.text):
		return l.readDocuments(text)
	}
	if read := l.configReader(text); read != nil {
		return read(text)
	}
	return l.readPlain(text)
}

// configReader returns the reader for the config of a server that has a syntax of its own, or nil.
func (l *List) configReader(text string) func(string) error {
	switch {
	case isHAProxy(text):
		return l.readHAProxy
	case isNginx(text):
		return l.readNginx
	}
	return nil
}

// explain adds a deeper cause that shows in the line at fault.
func explain(text string, err error) error {
	var fault *textfile.Error
	if !errors.As(err, &fault) {
		return err
	}
	number := 0
	for line := range strings.Lines(text) {
		if number++; number != fault.Line {
			continue
		}
		if code, _, _ := strings.Cut(line, "#"); !utf8.ValidString(code) {
			return &textfile.Error{File: fault.File, Line: fault.Line, Err: textfile.ErrCodePage}
		} else if templateMark.MatchString(code) {
			return fmt.Errorf("%w\nthe line looks like part of a template; give the file that is made from it", err)
		}
	}
	return err
}

// noticeEncoding is for the config of a server that reads neither a byte-order mark nor UTF-16.
func (l *List) noticeEncoding(server string) {
	if l.converted {
		l.noticef(1, "the file has a byte-order mark or is UTF-16, which %s itself refuses", server)
	}
}
