package nodelist

import (
	"cmp"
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
	Step int // its place among the rules that run in turn, or 0 if it only defines a name
}

// Add notes a rule that sets each of some names.
func (r Rules) Add(rule Rule, names ...string) {
	for _, name := range names {
		r[name] = append(r[name], rule)
	}
}

// Trace returns the rules behind some names, and every name that they lead to. The rules are in the
// order in which they run, since one may override another or read what it sets. Many places may have
// the same rule, so repeats are left out.
func Trace(names []string, scopes ...Rules) (rules string, reached []string) {
	type placed struct {
		Rule
		scope int
	}
	var found []placed
	seenNames, seenTexts := map[string]bool{}, map[string]bool{}
	for waiting := slices.Clone(names); len(waiting) > 0; waiting = waiting[1:] {
		name := waiting[0]
		if seenNames[name] {
			continue
		}
		seenNames[name], reached = true, append(reached, name)
		for i, scope := range scopes {
			for _, rule := range scope[name] {
				if !seenTexts[rule.Text] {
					seenTexts[rule.Text], waiting = true, append(waiting, rule.Uses...)
					found = append(found, placed{rule, i * min(rule.Step, 1)})
				}
			}
		}
	}
	slices.SortStableFunc(found, func(a, b placed) int { return cmp.Or(cmp.Compare(a.scope, b.scope), cmp.Compare(a.Step, b.Step)) })
	texts := make([]string, len(found))
	for i, rule := range found {
		texts[i] = rule.Text
	}
	return strings.Join(texts, "\n"), reached
}
