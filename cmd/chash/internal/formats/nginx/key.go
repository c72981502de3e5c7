package nginx

import (
	"regexp"
	"slices"
	"strings"

	"github.com/chash/chash/cmd/chash/internal/nodelist"
	"github.com/chash/chash/cmd/chash/internal/spelling"
)

var (
	variableUse     = regexp.MustCompile(`\$(\w+|\{\w+\})`)
	numberedCapture = regexp.MustCompile(`\$\{?\d`)
	anyUse          = regexp.MustCompile(`(?:\$\{?|ngx\.var\.)(\w+)`)
	// A regular expression's named capture sets a variable, and so does an assignment in Lua.
	assignment = regexp.MustCompile(`\(\?P?[<'](\w+)|ngx\.var\.(\w+) ?=[^=]`)
)

func variableName(use string) string { return strings.ToLower(strings.Trim(use, "${}")) }

func namesIn(pattern *regexp.Regexp, text string) (names []string) {
	for _, match := range pattern.FindAllStringSubmatch(text, -1) {
		name := strings.ToLower(strings.Join(match[1:], ""))
		if names = append(names, name); strings.HasPrefix(name, "arg_") {
			names = append(names, "args")
		}
	}
	return names
}

// newRule has the condition that a directive is under, and the location whose captures it uses.
func newRule(d directive, here scope) nodelist.Rule {
	text := d.text()
	if numberedCapture.MatchString(text) && d.words[0] != "rewrite" {
		text += " in " + here.location
	}
	text = strings.TrimSpace(text + " " + here.condition)
	return nodelist.Rule{Text: text, Uses: namesIn(anyUse, text)}
}

// variables has the directives that set each variable, since a change to one of them changes the
// key of an upstream that hashes the variable.
type variables struct {
	rules  nodelist.Rules
	values map[string][]pass    // those of a set or a map
	keys   map[string]tracedKey // those that are made, since thousands of upstreams may share one
}

type tracedKey struct {
	nodelist.Key
	reads []string
}

func newVariables() variables {
	return variables{nodelist.Rules{}, map[string][]pass{}, map[string]tracedKey{}}
}

// note returns the variable whose values a directive's block gives, if any.
func (v variables) note(d directive, here scope) (defines string) {
	name := here.defines
	switch last := len(d.words) - 1; {
	case name != "" || last == 0:
	case d.end == '{' && slices.Contains([]string{"map", "geo", "split_clients"}, d.words[0]):
		name = variableName(d.words[last])
		defines = name
	case (d.words[0] == "set" || strings.Contains(d.words[0], "set_") || strings.HasSuffix(d.words[0], "_set")) && strings.HasPrefix(d.words[1], "$"):
		name = variableName(d.words[1])
	}
	if name != "" {
		v.rules.Add(newRule(d, here), name)
		if last := len(d.words) - 1; d.end == ';' && last > 0 {
			v.values[name] = append(v.values[name], newPass(d, here, d.words[:last]...))
		}
	}
	if slices.ContainsFunc(d.words, func(word string) bool { return strings.Contains(word, "(?") || strings.Contains(word, "ngx.var.") }) {
		v.rules.Add(newRule(d, here), namesIn(assignment, d.text())...)
	}
	return defines
}

// respell writes $Name and ${name} alike.
func respell(expression string) string {
	var text strings.Builder
	end := 0
	for _, use := range variableUse.FindAllStringIndex(expression, -1) {
		name := variableName(expression[use[0]:use[1]])
		if use[1] < len(expression) && spelling.IsMadeOf(expression[use[1]:][:1], "_") {
			name = "{" + name + "}"
		}
		text.WriteString(expression[end:use[0]] + "$" + name)
		end = use[1]
	}
	return text.String() + expression[end:]
}

const binaryAddress = "$binary_remote_addr"

// sharedKey has the rules that apply on the way to any upstream.
func (c *config) sharedKey(expression string) tracedKey {
	key, isMade := c.variables.keys[expression]
	if isMade {
		return key
	}
	key.Text = respell(expression)
	key.Rules, key.reads = nodelist.Trace(namesIn(anyUse, expression), c.variables.rules, c.sharedRewrites)
	key.HasAllRules = slices.ContainsFunc(c.sites, func(s *site) bool { return s.isServer })
	if key.Origin = key.Text; key.Text == binaryAddress {
		key.Origin, key.Cut = "$remote_addr", nodelist.BinaryAddress
	}
	c.variables.keys[expression] = key
	return key
}

// key adds the rewrites of the sites that pass to an upstream.
func (c *config) key(expression string, u *upstream) nodelist.Key {
	key, scopes := c.sharedKey(expression), []nodelist.Rules{}
	for _, s := range u.sites {
		scopes = append(scopes, s.rewrites)
	}
	rewrites, _ := nodelist.Trace(key.reads, scopes...)
	key.Rules += rewrites
	if slices.Contains(key.reads, "proxy_host") { // which is the upstream's name
		key.Text += " in " + u.name
		key.Origin = key.Text
	}
	return key.Key
}
