package nodelist

import (
	"slices"
	"strings"
)

// readShape reads a list of names or of objects, or a map of name to weight, alone or under a key.
func (l *List) readShape(document value) error {
	list, err := l.findList(document)
	switch {
	case err != nil:
		return err
	case list.kind == mapping:
		return l.readWeights(list)
	case list.kind != sequence:
		return withForms(l.errorf(list.line, "this is one value, and not a list of nodes"))
	}
	for _, item := range list.items() {
		if err := l.readItem(item); err != nil {
			return err
		}
	}
	return nil
}

// findList goes down into a mapping's only key or, among several, into the one that names nodes.
func (l *List) findList(document value) (value, error) {
	var lists []value
	var labels []label
	count, nested := 0, value{}
	for key, member := range document.fields() {
		if count++; member.members == nil {
			continue
		}
		if nested = member; nameHeading.MatchString(strings.ToLower(key.text)) || key.text == l.choice {
			lists, labels = append(lists, member), append(labels, label{name: key.text, line: key.line})
		}
	}
	switch {
	case nested.kind == null:
		return document, nil
	case count == 1:
		if slices.ContainsFunc([]string{"weight", "port"}, func(key string) bool { return nested.field(key).kind != null }) {
			return nested, withForms(l.errorf(nested.line, "these are a node's settings, and not a map of name to weight"))
		}
		return nested, nil
	case lists == nil:
		return nested, withForms(l.errorf(document.line, "no key here is called servers or nodes; if another holds the list, choose it with --select"))
	}
	chosen := 0
	if len(lists) > 1 {
		var err error
		if chosen, err = l.choose("list", labels); err != nil {
			return nested, err
		}
	}
	l.noticef(labels[chosen].line, "the list is read from %.64q, and the keys beside it are left out", labels[chosen].name)
	return lists[chosen], nil
}

func (l *List) readWeights(weights value) error {
	for name, weight := range weights.fields() {
		if !weight.isScalar() || !likeWeight.MatchString(weight.text) {
			return withForms(l.errorf(weight.line, "%.64q is taken as a node's name, and a weight must be a number", name.text))
		}
		entry := newEntry(name.line, name.text)
		l.doubtWeight(entry, weight.text)
		if err := l.addWeighted(entry, weight.text); err != nil {
			return err
		}
	}
	return nil
}

func (l *List) readItem(item value) error {
	switch entry := newEntry(item.line, item.text); {
	case item.kind == mapping:
		return l.readObject(item)
	case !item.isString():
		return withForms(l.errorf(item.line, "a node must be a name in quotes, or an object with a name"))
	case item.kind == bare:
		l.doubtName(entry, doubtAboutBare(item.text))
		fallthrough
	default:
		return l.add(entry)
	}
}

func (l *List) readObject(object value) error {
	entry, weight, seen := newEntry(object.line, ""), "", map[string]bool{}
	for key, member := range object.fields() {
		field, wellTyped := strings.ToLower(key.text), true
		switch field {
		case "name":
			entry.Name, wellTyped = member.text, member.isString()
		case "down":
			entry.Down, wellTyped = member.truth()
		case "weight":
			weight, wellTyped = member.text, member.isScalar()
		default:
			l.noticeOncef("field "+field, key.line, "the field %.64q is left out", field)
		}
		if !wellTyped {
			return l.errorf(member.line, `"name" must be a string, "weight" a number, and "down" true or false`)
		} else if seen[field] {
			return l.errorf(key.line, "the field %.64q is given twice", field)
		}
		seen[field] = true
	}
	switch {
	case !seen["name"]:
		return withForms(l.errorf(object.line, `the node has no "name"`))
	case seen["weight"]:
		return l.addWeighted(entry, weight)
	}
	return l.add(entry)
}
