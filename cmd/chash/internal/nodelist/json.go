package nodelist

import (
	"encoding/json"
	"errors"
	"strings"
)

// jsonReader goes token by token, since decoding to a map would hide a name given twice.
type jsonReader struct {
	*List
	decoder       *json.Decoder
	text          string
	counted, line int
	leftOut       map[string]bool
}

func (l *List) readJSON(text string) error {
	if fault := (*json.SyntaxError)(nil); errors.As(json.Unmarshal([]byte(text), new(json.RawMessage)), &fault) {
		return l.errorf(1+strings.Count(text[:max(fault.Offset-1, 0)], "\n"), "invalid JSON: %w", fault)
	}
	r := jsonReader{List: l, decoder: json.NewDecoder(strings.NewReader(text)), text: text, line: 1, leftOut: map[string]bool{}}
	r.decoder.UseNumber()
	readItem := r.readListItem
	if r.next() == json.Delim('{') {
		readItem = r.readMapItem
	}
	for r.decoder.More() {
		if err := readItem(); err != nil {
			return err
		}
	}
	return nil
}

func (r *jsonReader) next() json.Token {
	token, _ := r.decoder.Token() // the syntax has been checked
	offset := int(r.decoder.InputOffset())
	r.line += strings.Count(r.text[r.counted:offset], "\n")
	r.counted = offset
	return token
}

func (r *jsonReader) readWeight() (string, error) {
	switch token := r.next().(type) {
	case json.Number:
		return token.String(), nil
	case string:
		return token, nil
	default:
		return "", r.errorf(r.line, "a weight must be a number; the file must be a list of names, "+
			"a list of objects with name and weight, or a map of name to weight")
	}
}

func (r *jsonReader) readMapItem() error {
	name, _ := r.next().(string)
	weight, err := r.readWeight()
	if err != nil {
		return err
	}
	return r.add(r.line, name, weight, false)
}

func (r *jsonReader) readListItem() error {
	token := r.next()
	if name, isName := token.(string); isName {
		return r.add(r.line, name, "1", false)
	}
	if token != json.Delim('{') {
		return r.errorf(r.line, "a node must be a name in quotes, or an object with a name")
	}
	return r.readObject()
}

func (r *jsonReader) readObject() (err error) {
	line, name, weight, down, seen := r.line, "", "1", false, map[string]bool{}
	for err == nil && r.decoder.More() {
		field, _ := r.next().(string)
		field, wellTyped := strings.ToLower(field), true
		switch field {
		case "name":
			name, wellTyped = r.next().(string)
		case "down":
			down, wellTyped = r.next().(bool)
		case "weight":
			weight, err = r.readWeight()
		default:
			if !r.leftOut[field] {
				r.noticef(r.line, "the field %.64q is left out", field)
			}
			r.leftOut[field] = true
			err = r.decoder.Decode(new(json.RawMessage))
		}
		if !wellTyped {
			err = r.errorf(r.line, `"name" must be a string, and "down" true or false`)
		} else if seen[field] {
			err = r.errorf(r.line, "the field %.64q is given twice", field)
		}
		seen[field] = true
	}
	if err != nil {
		return err
	}
	if r.next(); !seen["name"] {
		return r.errorf(line, `the node has no "name"`)
	}
	return r.add(line, name, weight, down)
}
