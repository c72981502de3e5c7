package nodelist

import (
	"slices"
	"strings"
)

// Rules are the lines of a config that set a variable or rewrite a part of a request, under the
// name of what they set. A change to one changes every key that is made from that.
type Rules map[string][]Rule

// Rule is one such line, and the names of what it reads.
type Rule struct {
	Text string
	Uses []string
}

// Add notes a rule that sets each of some names.
func (r Rules) Add(rule Rule, names ...string) {
	for _, name := range names {
		r[name] = append(r[name], rule)
	}
}

// Trace returns the rules behind some names in the file's order, since one may override another,
// and every name that they lead to. Many places may have the same rule, so repeats are left out.
func Trace(names []string, scopes ...Rules) (rules string, reached []string) {
	var texts []string
	seenNames, seenTexts := map[string]bool{}, map[string]bool{}
	for waiting := slices.Clone(names); len(waiting) > 0; waiting = waiting[1:] {
		name := waiting[0]
		if seenNames[name] {
			continue
		}
		seenNames[name], reached = true, append(reached, name)
		for _, scope := range scopes {
			for _, rule := range scope[name] {
				if !seenTexts[rule.Text] {
					seenTexts[rule.Text], texts, waiting = true, append(texts, rule.Text), append(waiting, rule.Uses...)
				}
			}
		}
	}
	return strings.Join(texts, "\n"), reached
}
