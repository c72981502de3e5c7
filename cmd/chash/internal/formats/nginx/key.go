package nginx

import (
	"regexp"
	"slices"
	"strings"

	"github.com/chash/chash/cmd/chash/internal/nodelist"
	"github.com/chash/chash/cmd/chash/internal/spelling"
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

func (v variables) key(expression string) nodelist.Key {
	if key, isMade := v.keys[expression]; isMade {
		return key
	}
	texts, seen := []string{respell(expression)}, map[string]bool{}
	for i := 0; i < len(texts); i++ {
		for _, use := range variableUse.FindAllString(texts[i], -1) {
			if name := variableName(use); !seen[name] {
				seen[name], texts = true, append(texts, v.rules[name]...)
			}
		}
	}
	slices.Sort(texts[1:]) // many locations may set a variable in the same way
	key := nodelist.Key{Text: texts[0], Origin: texts[0], Rules: strings.Join(slices.Compact(texts[1:]), "\n")}
	if key.Text == binaryAddress {
		key.Origin, key.Cut = "$remote_addr", nodelist.BinaryAddress
	}
	v.keys[expression] = key
	return key
}
