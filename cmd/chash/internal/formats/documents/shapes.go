package documents

import (
	"cmp"
	"slices"
	"strings"

	"github.com/chash/chash/cmd/chash/internal/nodelist"
	"github.com/chash/chash/cmd/chash/internal/spelling"
)

// readShape reads a list of names or of objects, or a map of name to weight, alone or under a key.
func (l reader) readShape(document value) error {
	list, err := l.findList(document)
	switch {
	case err != nil:
		return err
	case list.kind == mapping:
		return l.readWeights(list)
	case list.kind != sequence:
		return nodelist.WithForms(l.Errorf(list.line, "this is one value, and not a list of nodes"))
	}
	for _, item := range list.items() {
		if err := l.readItem(item); err != nil {
			return err
		}
	}
	return nil
}

// findList goes down into the key that the user chose, a mapping's only key, or the one that names nodes.
func (l reader) findList(document value) (value, error) {
	var lists []value
	var labels []nodelist.Label
	count := 0
	for key, member := range document.fields() {
		if count++; member.members != nil {
			lists, labels = append(lists, member), append(labels, nodelist.Label{Name: key.text, Line: key.line})
		}
	}
	if lists == nil {
		return document, nil
	}
	place, err := l.chooseKey(labels, count)
	switch {
	case err != nil:
		return document, err
	case count > 1:
		l.Noticef(labels[place].Line, "the list is read from %.64q, and the keys beside it are left out", labels[place].Name)
	case lists[place].field("weight").kind != null || lists[place].field("port").kind != null:
		return document, nodelist.WithForms(l.Errorf(lists[place].line, "these are a node's settings, and not a map of name to weight"))
	}
	return lists[place], nil
}

// chooseKey chooses among those of a mapping's keys that hold a sequence or a mapping.
func (l reader) chooseKey(labels []nodelist.Label, keys int) (int, error) {
	general := slices.DeleteFunc(slices.Clone(labels), func(label nodelist.Label) bool { return !spelling.IsNameHeading(label.Name) })
	if l.Choice != "" {
		place, err := l.Choose("list", l.Choice, labels)
		// A key such as servers gives its list no name, so the choice may be meant for another file.
		if l.Met, l.Unmet = err == nil, err; err == nil || len(general) != 1 {
			return place, err
		}
	}
	switch {
	case keys == 1:
		return 0, nil
	case len(general) == 0:
		return 0, nodelist.WithForms(l.Errorf(labels[0].Line, "no key here is called servers or nodes; if another holds the list, choose it with --select"))
	}
	place, err := l.Choose("list", "", general)
	return slices.IndexFunc(labels, func(label nodelist.Label) bool { return label.Name == general[place].Name }), err
}

func (l reader) readWeights(weights value) error {
	for name, weight := range weights.fields() {
		if !weight.isScalar() || !spelling.IsLikeWeight(weight.text) {
			return nodelist.WithForms(l.Errorf(weight.line, "%.64q is taken as a node's name, and a weight must be a number", name.text))
		}
		entry := nodelist.NewEntry(name.line, name.text)
		l.DoubtWeight(entry, weight.text)
		if err := l.AddWeighted(entry, weight.text); err != nil {
			return err
		}
	}
	return nil
}

var commasToSpaces = strings.NewReplacer(",", " ", ";", " ")

func (l reader) readItem(item value) error {
	entry := nodelist.NewEntry(item.line, item.text)
	switch {
	case item.kind == mapping:
		return l.readObject(item)
	case !item.isString():
		return nodelist.WithForms(l.Errorf(item.line, "a node must be a name in quotes, or an object with a name"))
	case spelling.EndsInWeight(commasToSpaces.Replace(item.text)):
		l.DoubtName(entry, "seems to end in a weight; a node with a weight is an object with name and weight")
	case item.kind == bare:
		l.DoubtName(entry, nodelist.DoubtAboutBare(item.text))
	}
	return l.Add(entry)
}

func (l reader) readObject(object value) error {
	entry, weight, seen := nodelist.NewEntry(object.line, ""), "", map[string]bool{}
	var address, host, port string
	for key, member := range object.fields() {
		field, wellTyped := strings.ToLower(key.text), true
		switch {
		case field == "name":
			entry.Name, wellTyped = member.text, member.isString()
		case field == "down":
			entry.Down, wellTyped = member.truth()
		case field == "weight":
			weight, wellTyped = member.text, member.isScalar()
		case spelling.IsZoneHeading(field) && member.members == nil:
			entry.Zone = member.text
		case spelling.IsAddressHeading(field) && member.members == nil:
			address = member.text
		case spelling.IsHostHeading(field) && member.members == nil:
			host = member.text
		case field == "port" && spelling.IsPort(member.text):
			port = member.text
		default:
			l.NoticeOncef("field "+field, key.line, "the field %.64q is left out", field)
		}
		if !wellTyped {
			return l.Errorf(member.line, `"name" must be a string, "weight" a number, and "down" true or false`)
		} else if seen[field] {
			return l.Errorf(key.line, "the field %.64q is given twice", field)
		}
		seen[field] = true
	}
	if entry.SetAddress(cmp.Or(address, host)); port != "" && entry.Pooled {
		entry.SetAddress(spelling.Address(entry.Address, port))
	} else if port != "" {
		l.NoticeOncef("field port", object.line, `the field "port" is left out`)
	}
	switch {
	case !seen["name"]:
		return nodelist.WithForms(l.Errorf(object.line, `the node has no "name"`))
	case seen["weight"]:
		return l.AddWeighted(entry, weight)
	}
	return l.Add(entry)
}
