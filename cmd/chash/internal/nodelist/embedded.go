package nodelist

import "strings"

// readEmbedded reads the one config that YAML holds as a block of text, as a ConfigMap does. If
// there is none, it returns otherwise.
func (l *List) readEmbedded(documents []value, otherwise error) error {
	var found []value
	var search func(v value, depth int)
	search = func(v value, depth int) {
		if v.kind == block && l.embeddedReader(v.text) != nil {
			found = append(found, v)
		}
		if v.members != nil && depth > 0 {
			for _, member := range v.members {
				search(member, depth-1)
			}
		}
	}
	const deepest = 6
	for _, document := range documents {
		search(document, deepest)
	}
	switch len(found) {
	case 0:
		return otherwise
	case 1:
		*l = *newList(l.File, l.choice) // what was made of the rest of the file does not count
		return l.embeddedReader(found[0].text)(strings.Repeat("\n", found[0].line) + found[0].text)
	}
	return l.errorf(found[1].line, "the file holds several configs, the first on line %d; put one in a file of its own", found[0].line)
}

func (l *List) embeddedReader(text string) func(string) error {
	if read := l.configReader(text); read != nil || !strings.Contains(text, "servers:") || !strings.Contains(text, "listen:") {
		return read
	}
	return func(text string) error {
		documents, err := l.parseYAML(text)
		if err != nil {
			return err
		}
		if len(documents) != 1 || !isNutcracker(documents[0]) {
			return l.errorf(0, "%w", errNoForm)
		}
		return l.readNutcracker(documents[0])
	}
}
