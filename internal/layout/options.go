package layout

import (
	"slices"
	"strconv"
	"strings"

	"github.com/chash/chash/internal/fault"
)

// Options has the fields of ring.Options.
type Options struct {
	Layout, Hash             string
	Points, Slots            int
	HashTag                  string
	MinRingSize, MaxRingSize int
}

const wordBreaks = " \t\r\n\x00"

// An option is a key with the field that holds its value, as text or as a number up to most.
type option struct {
	key    string
	text   *string
	number *int
	most   int
}

// fields are in the order of spelling, on which fingerprints depend.
func (o *Options) fields() []option {
	return []option{
		{key: "layout", text: &o.Layout},
		{key: "hash", text: &o.Hash},
		{key: "points", number: &o.Points, most: MaxPoints},
		{key: "slots", number: &o.Slots, most: MaxPoints},
		{key: "min_ring_size", number: &o.MinRingSize, most: largestRingSize},
		{key: "max_ring_size", number: &o.MaxRingSize, most: largestRingSize},
		{key: "hash_tag", text: &o.HashTag},
	}
}

// value is empty for an option that is not set.
func (o option) value() string {
	switch {
	case o.text != nil:
		return *o.text
	case *o.number != 0:
		return strconv.Itoa(*o.number)
	}
	return ""
}

func (o option) set(value string) error {
	if value == "" {
		return fault.Invalid("option %s needs a value: write %s=VALUE", o.key, o.key)
	}
	if o.text != nil {
		*o.text = value
		return nil
	}
	number, err := strconv.ParseUint(value, 10, 31)
	if *o.number = int(number); err != nil || number == 0 {
		return o.outOfRange(fault.Quote(value))
	}
	return nil
}

func (o option) outOfRange(value string) error {
	return fault.Invalid("%s=%s is not a whole number from 1 to %d", o.key, value, o.most)
}

// String spells the options as Parse reads them.
func (o Options) String() string {
	var words []string
	for _, field := range o.fields() {
		if value := field.value(); value != "" {
			words = append(words, field.key+"="+value)
		}
	}
	return strings.Join(words, " ")
}

// Parse reads key=value words.
func Parse(text string) (*Rule, error) {
	var options Options
	var keys []string
	fields, values := options.fields(), map[string]string{}
	for word := range strings.FieldsFuncSeq(text, func(c rune) bool { return strings.ContainsRune(wordBreaks, c) }) {
		key, value, _ := strings.Cut(word, "=")
		if _, twice := values[key]; twice {
			return nil, fault.Invalid("option %s is given twice", fault.Quote(key))
		}
		values[key], keys = value, append(keys, key)
		if len(keys) > len(fields) {
			break // one of them is unknown, and is reported below
		}
	}
	layout, err := find(values["layout"])
	if err != nil {
		return nil, err
	}
	for _, key := range keys {
		if err := layout.checkTakes(key); err != nil {
			return nil, err
		}
		if err := fields[slices.IndexFunc(fields, func(f option) bool { return f.key == key })].set(values[key]); err != nil {
			return nil, err
		}
	}
	return options.Resolve()
}

// Takes returns the keys of the layout's options.
func (l *Layout) Takes() (keys []string) {
	for _, field := range l.defaults.fields() {
		if field.key == "layout" || field.key == "hash_tag" || field.key == "hash" && l.choices != nil || field.value() != "" {
			keys = append(keys, field.key)
		}
	}
	return keys
}

func (l *Layout) checkTakes(key string) error {
	if slices.Contains(l.Takes(), key) {
		return nil
	}
	return fault.Invalid("layout %s has no option %s; it takes %s", l.Name, fault.Quote(key), strings.Join(l.Takes(), ", "))
}
