package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/chash/chash/cmd/chash/internal/nodelist"
	"github.com/chash/chash/ring"
)

// words are ring options by key. They stay text, so that ring.ParseOptions alone judges them.
type words map[string]string

func (w words) parse() (ring.Options, error) {
	var text []string
	for _, key := range slices.Sorted(maps.Keys(w)) {
		if strings.ContainsAny(w[key], " \t\r\n") {
			return ring.Options{}, fmt.Errorf("option %s cannot hold white space", key)
		}
		text = append(text, key+"="+w[key])
	}
	return ring.ParseOptions(strings.Join(text, " "))
}

func (w words) flag(flags *pflag.FlagSet, name, key, usage string) {
	flags.Func(name, usage, func(value string) error {
		w[key] = value
		return nil
	})
}

// ringFlags are the flags of every command.
type ringFlags struct {
	options  words
	upstream string
}

func (f *ringFlags) registerRingFlags(flags *pflag.FlagSet) {
	f.options = words{}
	f.options.flag(flags, "layout", "layout", "the `name` of the layout (default ring, or nginx for an nginx config)")
	f.options.flag(flags, "hash", "hash", "the `name` of the hash, for ring and slots: murmur64b (default) or murmur3")
	f.options.flag(flags, "points", "points", "the `number` of points for each unit of weight, for ring (default 160)")
	f.options.flag(flags, "slots", "slots", "the `number` of slots, for slots (default 262144)")
	f.options.flag(flags, "min-ring-size", "min_ring_size", "the least `number` of points, for grpc and envoy (default 1024)")
	f.options.flag(flags, "max-ring-size", "max_ring_size", "the greatest `number` of points, for grpc (default 4096) and envoy (default 8388608)")
	f.options.flag(flags, "hash-tag", "hash_tag", "hash only what a key has between these two `characters`, such as {}")
	flags.StringVar(&f.upstream, "upstream", "", "the `name` of the upstream to read from an nginx config")
}

// sideFlags returns the options that only the old or the new side of a change has.
func sideFlags(flags *pflag.FlagSet, side string) words {
	own := words{}
	own.flag(flags, side+"-layout", "layout", "the `name` of the "+side+" side's layout")
	flags.Func(side+"-options", "key=value `words` for the "+side+" side, such as \"points=100\"", func(text string) error {
		for word := range strings.FieldsSeq(text) {
			key, value, _ := strings.Cut(word, "=")
			own[key] = value
		}
		return nil
	})
	return own
}

func (a *app) readList(path string) (*nodelist.List, error) {
	source, err := a.open(path)
	if err != nil {
		return nil, err
	}
	defer source.close()
	list, err := nodelist.Read(source.name, source, a.upstream)
	if err != nil {
		return nil, err
	}
	for _, notice := range list.Notices {
		a.notice(notice)
	}
	return list, nil
}

// loadRing builds a file's ring. own overrides the flags, which override what the file implies.
func (a *app) loadRing(path string, own words, down []string) (*ring.Snapshot, error) {
	list, err := a.readList(path)
	if err != nil {
		return nil, err
	}
	chosen := words{}
	if list.Layout != "" {
		chosen["layout"] = list.Layout
	}
	maps.Copy(chosen, a.options)
	maps.Copy(chosen, own)
	options, err := chosen.parse()
	if err != nil {
		return nil, err
	}
	r, err := list.Build(options)
	if err != nil {
		return nil, err
	}
	for _, name := range down {
		if err := r.SetDown(name, true); err != nil {
			return nil, fmt.Errorf("--down: %w", err)
		}
	}
	if _, err := r.Get(""); err != nil {
		return nil, fmt.Errorf("%s: %w", list.File, err)
	}
	return r.Snapshot(), nil
}
