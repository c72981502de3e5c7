package nodelist

import (
	"regexp"
	"slices"
	"strings"
)

var (
	haproxySectionLine = regexp.MustCompile(`(?m)^[ \t]*(global|defaults|(defaults|frontend|backend|listen)[ \t]+[^\s;{#][^;\n]*[^;{\s]|(frontend|backend|listen)[ \t]+\w)[ \t]*(#.*)?$`)
	haproxyServerLine  = regexp.MustCompile(`(?m)^[ \t]*server(-template)?[ \t]+[^\s;#]+[ \t]+\d*([^\s\d;#/]|/[^\s;#/])[^;#\n]*(#.*)?$`)
	haproxyOtherLine   = regexp.MustCompile(`(?m)^[ \t]*(bind[ \t]+\S*:\d+|mode[ \t]+(http|tcp)|balance[ \t]+[a-z]|timeout[ \t]+[a-z]+[ \t]+\d)[^;\n]*$`)
	haproxyKeyword     = regexp.MustCompile(`^[a-z][\w.-]*$`)

	haproxySections = []string{
		"global", "defaults", "frontend", "backend", "listen", "peers", "resolvers", "userlist", "mailers", "cache", "program", "ring",
		"http-errors", "fcgi-app", "log-forward", "log-profile", "crt-store", "traces", "acme", "healthcheck", "namespace_list",
	}
)

func isHAProxy(text string) bool {
	return slices.ContainsFunc([]string{"global", "defaults", "frontend", "backend", "listen"}, func(word string) bool { return strings.Contains(text, word) }) &&
		haproxySectionLine.MatchString(text) && (haproxyServerLine.MatchString(text) || haproxyOtherLine.MatchString(text))
}

// A statement is a line of a section.
type statement struct {
	words  []string
	line   int
	branch int // the line of the .if, .elif or .else that it is under, or 0
}

// A section is a backend, a listen or a defaults section, after the defaults that it starts from.
type section struct {
	statement
	defaults   *section
	lacks      string // the name of its defaults, if the file does not have them
	statements []statement
}

type haproxyConfig struct {
	*List
	branches     []int
	current      *section // nil in a section of another kind
	lastDefaults *section
	defaults     map[string]*section
	backends     []*section
	kept         int
}

func (l *List) readHAProxy(text string) error {
	l.noticeEncoding("HAProxy")
	c, number := haproxyConfig{List: l, defaults: map[string]*section{}}, 0
	for line := range strings.Lines(text) {
		number++
		words, err := haproxyWords(line)
		if err != nil {
			return l.errorf(number, "%w", err)
		}
		if len(words) > 0 {
			if err := c.read(statement{words: words, line: number}); err != nil {
				return err
			}
		}
	}
	if len(c.branches) > 0 {
		return l.errorf(c.branches[len(c.branches)-1], "the condition has no .endif")
	}

	c.backends = slices.DeleteFunc(c.backends, func(s *section) bool { return !slices.ContainsFunc(s.statements, statement.isServer) })
	if len(c.backends) == 0 {
		return l.errorf(0, "this HAProxy config has no backend or listen section with a server")
	}
	labels := make([]label, len(c.backends))
	for i, backend := range c.backends {
		labels[i] = label{name: backend.word(1), line: backend.line}
	}
	chosen, err := l.choose("backend", labels)
	if err != nil {
		return err
	}
	l.Layout = "haproxy"
	return l.readBackend(c.backends[chosen])
}

// word returns "" past the end of the line.
func (s statement) word(index int) string {
	if index < len(s.words) {
		return s.words[index]
	}
	return ""
}

func (s statement) isServer() bool { return s.words[0] == "server" || s.words[0] == "server-template" }

func (c *haproxyConfig) read(s statement) error {
	depth := len(c.branches)
	if depth > 0 {
		s.branch = c.branches[depth-1]
	}
	if c.kept++; c.kept > 2_000_000 {
		return c.errorf(s.line, "the config is over the limit of two million lines")
	}
	switch keyword := s.words[0]; {
	case keyword == ".if":
		c.branches = append(c.branches, s.line)
	case depth == 0 && (keyword == ".elif" || keyword == ".else" || keyword == ".endif"):
		return c.errorf(s.line, "%s has no .if", keyword)
	case keyword == ".elif" || keyword == ".else":
		c.branches[depth-1] = s.line
	case keyword == ".endif":
		c.branches = c.branches[:depth-1]
	case slices.Contains([]string{".diag", ".notice", ".warning", ".alert"}, keyword):
	case keyword == "defaults" || keyword == "backend" || keyword == "listen":
		c.open(s)
	case slices.Contains(haproxySections, keyword):
		c.current = nil
	case c.current != nil:
		c.current.statements = append(c.current.statements, s)
	}
	return nil
}

func (c *haproxyConfig) open(s statement) {
	c.current = &section{statement: s, defaults: c.lastDefaults}
	if s.words[0] == "defaults" {
		c.current.defaults, c.lastDefaults = nil, c.current
	} else {
		c.backends = append(c.backends, c.current)
	}
	if from := len(s.words) - 2; from > 0 && s.words[from] == "from" {
		if c.current.defaults = c.defaults[s.words[from+1]]; c.current.defaults == nil {
			c.current.lacks = s.words[from+1]
		}
	}
	if s.words[0] == "defaults" {
		c.defaults[s.word(1)] = c.current
	}
}
