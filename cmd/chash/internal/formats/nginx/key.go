package nginx

import (
	"regexp"
	"slices"
	"strings"

	"github.com/chash/chash/cmd/chash/internal/nodelist"
)

var variableUse = regexp.MustCompile(`\$(\w+|\{\w+\})`)

func variableName(use string) string { return strings.ToLower(strings.Trim(use, "${}")) }

// variables has the directives that set each variable, since a change to one of them changes the
// key of an upstream that hashes the variable.
type variables struct {
	rules map[string][]string
	keys  map[string]nodelist.Key // those that are made, since thousands of upstreams may share one
}

func newVariables() variables { return variables{map[string][]string{}, map[string]nodelist.Key{}} }

// note returns the variable that a directive sets, if any. within is that of the block around it.
func (v variables) note(d directive, within string) (name string) {
	switch last := len(d.words) - 1; {
	case within != "":
		name = within
	case last > 0 && d.end == '{' && slices.Contains([]string{"map", "geo", "split_clients"}, d.words[0]):
		name = variableName(d.words[last])
	case last > 0 && (d.words[0] == "set" || strings.HasPrefix(d.words[0], "set_")) && strings.HasPrefix(d.words[1], "$"):
		name = variableName(d.words[1])
	default:
		return ""
	}
	v.rules[name] = append(v.rules[name], strings.Join(d.words, " "))
	return name
}

// key spells $Name and ${name} alike, and adds the rules that the key depends on to its origin.
func (v variables) key(expression string) nodelist.Key {
	if key, isMade := v.keys[expression]; isMade {
		return key
	}
	text := variableUse.ReplaceAllStringFunc(expression, func(use string) string { return "${" + variableName(use) + "}" })
	rules, seen := []string{text}, map[string]bool{}
	for i := 0; i < len(rules); i++ {
		for _, use := range variableUse.FindAllString(rules[i], -1) {
			if name := variableName(use); !seen[name] {
				seen[name], rules = true, append(rules, v.rules[name]...)
			}
		}
	}
	slices.Sort(rules) // many locations may set a variable in the same way
	v.keys[expression] = nodelist.Key{Text: text, Origin: strings.Join(slices.Compact(rules), "\n")}
	return v.keys[expression]
}
