package ring

import (
	"cmp"
	"math/bits"
	"slices"
	"strconv"
	"strings"
)

// Options choose a layout and tune it. A zero field takes its default.
type Options struct {
	Layout  string // one of [Layouts]; default "ring"
	Hash    string // for ring and slots: "murmur64b" (default) or "murmur3"
	Points  int    // for ring: points for each unit of weight; default 160
	Slots   int    // for slots: a power of two from 2^10 to 2^24; default 2^18
	HashTag string // two bytes, such as "{}": hash only what a key has between them
}

const (
	defaultPoints = 160
	defaultSlots  = 1 << 18
	minSlots      = 1 << 10
	wordBreaks    = " \t\r\n\x00"
)

// ParseOptions reads key=value words, such as "layout=ring hash=murmur3 points=160 hash_tag={}",
// and fills in the defaults.
func ParseOptions(text string) (Options, error) {
	values := map[string]string{}
	var keys []string
	for word := range strings.FieldsFuncSeq(text, func(c rune) bool { return strings.ContainsRune(wordBreaks, c) }) {
		key, value, _ := strings.Cut(word, "=")
		if _, twice := values[key]; twice {
			return Options{}, failf(ErrInvalid, "option %s is given twice", quote(key))
		}
		values[key], keys = value, append(keys, key)
		if len(keys) > mostOptions {
			break // one of them is unknown, and is reported below
		}
	}
	options := Options{Layout: values["layout"], Hash: values["hash"], HashTag: values["hash_tag"]}
	layout, err := findLayout(options.Layout)
	if err != nil {
		return Options{}, err
	}
	for _, key := range keys {
		if err := layout.checkTakes(key); err != nil {
			return Options{}, err
		}
		switch value := values[key]; {
		case value == "":
			err = failf(ErrInvalid, "option %s needs a value: write %s=VALUE", key, key)
		case key == "points":
			options.Points, err = parseCount(key, value)
		case key == "slots":
			options.Slots, err = parseCount(key, value)
		}
		if err != nil {
			return Options{}, err
		}
	}
	options, _, err = options.resolve()
	return options, err
}

// mostOptions is the number of fields in Options.
const mostOptions = 5

func parseCount(key, value string) (int, error) {
	count, err := strconv.ParseUint(value, 10, 31)
	if err != nil || count == 0 {
		return 0, failf(ErrInvalid, "%s=%s is not a whole number from 1 to %d", key, quote(value), MaxPoints)
	}
	return int(count), nil
}

// String spells the options as ParseOptions reads them. Fingerprints depend on this spelling.
func (o Options) String() string {
	var words []string
	for _, option := range o.given() {
		words = append(words, option[0]+"="+option[1])
	}
	return strings.Join(words, " ")
}

// given returns the key and value of each field that is set.
func (o Options) given() (options [][2]string) {
	note := func(key, value, zero string) {
		if value != zero {
			options = append(options, [2]string{key, value})
		}
	}
	note("layout", o.Layout, "")
	note("hash", o.Hash, "")
	note("points", strconv.Itoa(o.Points), "0")
	note("slots", strconv.Itoa(o.Slots), "0")
	note("hash_tag", o.HashTag, "")
	return options
}

// resolve checks the options and fills in the defaults.
func (o Options) resolve() (Options, *layout, error) {
	layout, err := findLayout(o.Layout)
	if err != nil {
		return Options{}, nil, err
	}
	for _, option := range o.given() {
		if err := layout.checkTakes(option[0]); err != nil {
			return Options{}, nil, err
		}
	}
	o.Layout = layout.name
	if slices.Contains(layout.options, "hash") {
		o.Hash = cmp.Or(o.Hash, "murmur64b")
	}
	if slices.Contains(layout.options, "points") {
		o.Points = cmp.Or(o.Points, defaultPoints)
	}
	if slices.Contains(layout.options, "slots") {
		o.Slots = cmp.Or(o.Slots, defaultSlots)
	}
	if err := o.checkValues(); err != nil {
		return Options{}, nil, err
	}
	return o, layout, nil
}

func (o Options) checkValues() error {
	switch {
	case o.Hash != "" && o.Hash != "murmur64b" && o.Hash != "murmur3":
		return failf(ErrInvalid, "unknown hash %s; the hashes are murmur64b, murmur3", quote(o.Hash))
	case o.Points < 0:
		return failf(ErrInvalid, "points=%d is not a whole number from 1 to %d", o.Points, MaxPoints)
	case o.Points > MaxPoints:
		return failf(ErrLimit, "points=%d is over the limit of %d points in a ring; use fewer, or layout=slots", o.Points, MaxPoints)
	case o.Slots != 0 && (o.Slots < minSlots || o.Slots > MaxPoints || bits.OnesCount(uint(o.Slots)) != 1):
		return failf(ErrInvalid, "slots=%d is not a power of two from %d to %d", o.Slots, minSlots, MaxPoints)
	case o.HashTag != "" && (len(o.HashTag) != 2 || strings.ContainsAny(o.HashTag, wordBreaks)):
		return failf(ErrInvalid, "hash_tag=%s is not two bytes, such as {}; white space and zero bytes cannot be tags", quote(o.HashTag))
	}
	return nil
}
