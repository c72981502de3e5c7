package main

import (
	"encoding/json"
	"fmt"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/chash/chash/cmd/chash/internal/display"
)

// print leaves any error to the next flush.
func (a *app) print(text string) { _, _ = a.stdout.WriteString(text) }

// printKey leaves a key's bytes alone for a program, and makes them safe for a terminal.
func (a *app) printKey(key string) {
	if a.terminals.stdout {
		key = display.Safe(key)
	}
	a.print(key)
}

// table lines up rows of safe text. align has 'l' or 'r' for each column.
func table(align string, rows [][]string) string {
	widths := make([]int, len(align))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], min(display.Width(cell), 80))
		}
	}
	var text strings.Builder
	for _, row := range rows {
		var line string
		for i, cell := range row {
			if padding := strings.Repeat(" ", max(widths[i]-display.Width(cell), 0)); align[i] == 'r' {
				line += padding + cell + "  "
			} else {
				line += cell + padding + "  "
			}
		}
		text.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	return text.String()
}

// encodeJSON also escapes the control characters that JSON allows raw and terminals act on.
func encodeJSON(value any, indent string) (string, error) {
	var encoded, text strings.Builder
	encoder := json.NewEncoder(&encoded)
	encoder.SetIndent("", indent)
	err := encoder.Encode(value)
	for _, char := range strings.TrimSuffix(encoded.String(), "\n") {
		if char < 0x7F || display.Safe(string(char)) == string(char) {
			text.WriteRune(char)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, char) {
			fmt.Fprintf(&text, `\u%04x`, unit)
		}
	}
	return text.String(), err
}

func (a *app) printJSON(value any) error {
	text, err := encodeJSON(value, "  ")
	a.print(text + "\n")
	return err
}

// jsonKey holds a key as text or, if it is not UTF-8 and JSON would damage it, in base 64.
type jsonKey struct {
	Key   *string `json:"key,omitempty"`
	Bytes []byte  `json:"key_base64,omitempty"`
}

func newJSONKey(key string) jsonKey {
	if utf8.ValidString(key) {
		return jsonKey{Key: &key}
	}
	return jsonKey{Bytes: []byte(key)}
}

// jsonList prints an array as its items come, one a line.
type jsonList struct {
	*app
	started bool
}

func (l *jsonList) add(item any) error {
	text, err := encodeJSON(item, "")
	if l.started {
		l.print(",\n  " + text)
	} else {
		l.print("[\n  " + text)
	}
	l.started = true
	return err
}

func (l *jsonList) end() {
	if l.started {
		l.print("\n]")
	} else {
		l.print("[]")
	}
}
