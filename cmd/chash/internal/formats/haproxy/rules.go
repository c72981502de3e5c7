package haproxy

import (
	"regexp"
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

	// In mode tcp there is content to read only if one line allows a delay, and another waits.
	contentDelay = "(delay)"
	contentWait  = "(wait)"
)

var (
	wholeURI = []string{requestPath, requestQuery}

	// These need the client's first bytes, as httpFetch does. Some are ACLs that HAProxy defines.
	rawFetch = regexp.MustCompile(`^((req[._])?(payload|rdp[_-]cookie)|req[._](len|ssl_|proto_http|content)|http$|wait_end$)`)

	// partsRead goes by the start of a fetch's name, before any underscore.
	partsRead = map[string][]string{
		"uri": wholeURI, "url": wholeURI, "pathq": wholeURI, "path": {requestPath}, "query": {requestQuery}, "urlp": {requestQuery},
		"base": {requestPath, "host"}, "baseq": {requestPath, requestQuery, "host"}, "cook": {"cookie"}, "req.cook": {"cookie"},
		"src": {clientAddress}, "source": {clientAddress}, "%ci": {clientAddress},
		"base32": {requestPath, "host"}, "url32": {requestPath, requestQuery, "host"},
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
	step := 0
	if strings.HasSuffix(s.words[0], "-request") {
		step = s.line
	}
	add := func(rules nodelist.Rules, names ...string) {
		if names != nil {
			rules.Add(nodelist.Rule{Text: s.text(), Uses: namesIn(s.text()), Step: step}, names...)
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
	case keyword == "tcp-request" && s.word(1) == "inspect-delay":
		c.current.rules.Add(nodelist.Rule{Text: contentDelay}, contentDelay)
	default:
		if add(c.current.rules, s.sets()...); c.current.awaitsContent(s) {
			c.current.rules.Add(nodelist.Rule{Text: contentWait}, contentWait)
		}
	}
}

// awaitsContent reports whether a rule's condition reads the content, itself or through an ACL.
func (s *section) awaitsContent(rule statement) bool {
	at := slices.IndexFunc(rule.words, func(word string) bool { return word == "if" || word == "unless" })
	if rule.words[0] != "tcp-request" || rule.word(1) != "content" || at < 0 {
		return false
	}
	_, read := nodelist.Trace(namesIn(strings.Join(rule.words[at:], " ")), s.rules)
	return slices.ContainsFunc(read, rawFetch.MatchString) || slices.ContainsFunc(read, httpFetch.MatchString)
}

// noteMappedAddresses minds a frontend that listens only over IPv6, and so gives an IPv4 client an address of 16 bytes.
func (s *section) noteMappedAddresses() {
	var ipv4, ipv6 bool
	for _, bind := range s.statements {
		if bind.words[0] != "bind" {
			continue
		}
		for address := range strings.SplitSeq(bind.word(1), ",") {
			isIPv6 := strings.Count(address, ":") > 1 || strings.Contains(address, "6@")
			ipv4, ipv6 = ipv4 || !isIPv6, ipv6 || isIPv6
		}
	}
	if ipv6 && !ipv4 {
		s.rules.Add(nodelist.Rule{Text: "v4v6"}, clientAddress)
	}
}

// traceKey finds the rules that a request passes on its way to the backend, and that shape its key.
func (r *backendReader) traceKey() {
	scopes, way := []nodelist.Rules{r.config.environment, r.config.globalRules}, r.Key.Text+"\n"+strconv.FormatBool(r.isTCP())
	for _, proxy := range append(r.config.frontendsOf(r.backend), r.backend) {
		for _, in := range proxy.lineage() {
			if len(in.rules) > 0 {
				scopes, way = append(scopes, in.rules), way+" "+strconv.Itoa(in.line)
			}
		}
	}
	if _, isTraced := r.config.traces[way]; !isTraced {
		rules, read := nodelist.Trace(namesIn(r.Key.Text), scopes...)
		if slices.ContainsFunc(read, rawFetch.MatchString) || r.isTCP() && slices.ContainsFunc(read, httpFetch.MatchString) {
			waits, _ := nodelist.Trace([]string{contentDelay, contentWait}, scopes...)
			rules += waits
		}
		r.config.traces[way] = rules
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
