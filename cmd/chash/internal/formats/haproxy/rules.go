package haproxy

import (
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/chash/chash/cmd/chash/internal/nodelist"
)

// The parts of a request have names that no variable, header or ACL can have.
const (
	requestPath   = "(path)"
	requestQuery  = "(query)"
	clientAddress = "(src)"
)

var (
	wholeURI = []string{requestPath, requestQuery}

	// partsRead goes by the start of a fetch's name, before any underscore.
	partsRead = map[string][]string{
		"uri": wholeURI, "url": wholeURI, "pathq": wholeURI, "path": {requestPath}, "query": {requestQuery}, "urlp": {requestQuery},
		"base": {requestPath, "host"}, "baseq": {requestPath, requestQuery, "host"}, "cook": {"cookie"}, "req.cook": {"cookie"},
		"src": {clientAddress}, "source": {clientAddress}, "%ci": {clientAddress},
	}
	partsSet = map[string][]string{
		"set-uri": wholeURI, "replace-uri": wholeURI, "normalize-uri": wholeURI, "set-pathq": wholeURI, "replace-pathq": wholeURI,
		"set-path": {requestPath}, "replace-path": {requestPath}, "set-query": {requestQuery},
		"set-src": {clientAddress}, "expect-proxy": {clientAddress},
	}
	headerActions = []string{"set-header", "add-header", "del-header", "replace-header", "replace-value"}
)

// namesIn takes every word as a possible name, which needs no grammar of samples and conditions.
func namesIn(text string) (names []string) {
	isBetween := func(char rune) bool {
		return !unicode.IsLetter(char) && !unicode.IsDigit(char) && !strings.ContainsRune("_.-%", char)
	}
	for word := range strings.FieldsFuncSeq(strings.ToLower(strings.ReplaceAll(text, "url_param", "urlp")), isBetween) {
		fetch, _, _ := strings.Cut(word, "_")
		names = append(append(names, word), partsRead[fetch]...)
	}
	return names
}

// sets returns the names of what a statement sets.
func (s statement) sets() []string {
	action := 1
	switch keyword := s.words[0]; {
	case keyword == "acl":
		return []string{strings.ToLower(s.word(1))}
	case keyword == "option" && s.word(1) == "forwardfor":
		return append(namesIn(strings.Join(s.words[2:], " ")), "x-forwarded-for")
	case keyword == "tcp-request":
		action++
	case keyword != "http-request":
		return nil
	}
	switch name, variable := splitCall(s.word(action)); {
	case strings.Contains(name, "set-var"):
		variable, _, _ = strings.Cut(variable, ",")
		return []string{strings.ToLower(variable)}
	case slices.Contains(headerActions, name):
		return []string{strings.ToLower(s.word(action + 1))}
	default:
		return partsSet[name]
	}
}

func (c *config) noteRule(s statement) {
	add := func(rules nodelist.Rules, names ...string) {
		if names != nil {
			rules.Add(nodelist.Rule{Text: s.text(), Uses: namesIn(s.text())}, names...)
		}
	}
	switch keyword := s.words[0]; {
	case keyword == "setenv" || keyword == "presetenv":
		add(c.environment, strings.ToLower(s.word(1)))
	case c.current == nil && (keyword == "set-var" || keyword == "set-var-fmt"):
		add(c.globalRules, strings.ToLower(s.word(1)))
	case c.current == nil:
	case keyword == "bind" && slices.Contains(s.words, "accept-proxy"):
		c.current.rules.Add(nodelist.Rule{Text: "accept-proxy"}, clientAddress)
	default:
		add(c.current.rules, s.sets()...)
	}
}

// traceKey finds the rules that a request passes on its way to the backend, and that shape its key.
func (r *backendReader) traceKey() {
	scopes, way := []nodelist.Rules{r.config.environment, r.config.globalRules}, r.Key.Text+"\n"
	for _, proxy := range append(r.config.frontendsOf(r.backend), r.backend) {
		for _, in := range proxy.lineage() {
			if len(in.rules) > 0 {
				scopes, way = append(scopes, in.rules), way+" "+strconv.Itoa(in.line)
			}
		}
	}
	if _, isTraced := r.config.traces[way]; !isTraced {
		r.config.traces[way], _ = nodelist.Trace(namesIn(r.Key.Text), scopes...)
	}
	r.Key.Rules, r.Key.HasAllRules = r.config.traces[way], len(r.config.frontends) > 0
}

// checkEnvironment lets a comparison see a change to a variable, since none is filled in.
func (r *backendReader) checkEnvironment(s statement, word string) {
	if _, variables, found := strings.Cut(word, "$"); found {
		if rules, _ := nodelist.Trace(namesIn(variables), r.config.environment); rules != "" && !r.noted[rules] {
			r.noted[rules] = true
			r.Obstaclef(strings.ReplaceAll(rules, "\n", "; "), "", s.line, "the variable in %.64q is not filled in", word)
		}
	}
}
