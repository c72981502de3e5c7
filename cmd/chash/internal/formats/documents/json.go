package documents

import (
	"encoding/json"
	"errors"
	"iter"
	"strings"

	"github.com/chash/chash/cmd/chash/internal/nodelist"
)

func parseJSON(source nodelist.Source, text string) (value, error) {
	if fault := (*json.SyntaxError)(nil); errors.As(json.Unmarshal([]byte(text), new(json.RawMessage)), &fault) {
		return value{}, source.Errorf(1+strings.Count(text[:max(fault.Offset-1, 0)], "\n"), "invalid JSON: %w", fault)
	}
	trimmed := strings.TrimLeft(text, " \t\n")
	return jsonValue(trimmed, 1+strings.Count(text[:len(text)-len(trimmed)], "\n")), nil
}

// jsonValue and jsonMembers take text whose syntax has been checked.
func jsonValue(text string, line int) value {
	v := value{line: line}
	switch text[0] {
	case '{':
		v.kind, v.members = mapping, jsonMembers(text, line)
	case '[':
		v.kind, v.members = sequence, jsonMembers(text, line)
	case '"':
		v.kind = quoted
		_ = json.Unmarshal([]byte(text), &v.text)
	case 'n':
	default:
		v.kind, v.text = literal, text
	}
	return v
}

func jsonMembers(text string, line int) iter.Seq2[value, value] {
	return func(yield func(key, member value) bool) {
		decoder, line, counted := json.NewDecoder(strings.NewReader(text)), line, 0
		reach := func(offset int) int {
			line, counted = line+strings.Count(text[counted:offset], "\n"), offset
			return line
		}
		var raw json.RawMessage
		for _, _ = decoder.Token(); decoder.More(); {
			var key value
			if text[0] == '{' {
				token, _ := decoder.Token()
				name, _ := token.(string)
				key = value{kind: quoted, text: name, line: reach(int(decoder.InputOffset()))}
			}
			_ = decoder.Decode(&raw)
			end := int(decoder.InputOffset())
			if !yield(key, jsonValue(text[end-len(raw):end], reach(end-len(raw)))) {
				return
			}
		}
	}
}
