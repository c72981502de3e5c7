package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/chash/chash/cmd/chash/internal/formats"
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

const twoHAProxies = "HAProxy 3.0 to 3.2 from before 16 October 2025, as in Debian 13, needs --layout haproxy-3.0, and other releases " +
	"--layout haproxy; haproxy -v shows the release, and chash detect tells from a log"

// ringFlags are the flags of every command.
type ringFlags struct {
	options        words
	choice, format string
	byName         bool

	toldOfHAProxies bool
}

func (f *ringFlags) registerRingFlags(flags *pflag.FlagSet) {
	f.options = words{}
	f.options.flag(flags, "layout", "layout", "the `name` of the layout (default ring, or the one that a server's config implies).\n"+twoHAProxies)
	f.options.flag(flags, "hash", "hash", "the `name` of the hash, where the layout has several; chash layouts --json lists them")
	f.options.flag(flags, "points", "points", "the `number` of points for each unit of weight, for ring (default 160) and varnish (default 67)")
	f.options.flag(flags, "slots", "slots", "the `number` of slots, for slots (default 262144)")
	f.options.flag(flags, "min-ring-size", "min_ring_size", "the least `number` of points, for grpc and envoy (default 1024)")
	f.options.flag(flags, "max-ring-size", "max_ring_size", "the greatest `number` of points, for grpc (default 4096) and envoy (default 8388608)")
	f.options.flag(flags, "hash-tag", "hash_tag", "hash only what a key has between these two `characters`, such as {}")
	flags.StringVar(&f.choice, "select", "", "the `name` of the upstream, backend, pool, port or column to read, where a file has several")
	flags.StringVar(&f.format, "format", "", "the `form` of the lists, so that nothing is guessed: "+strings.Join(formats.Names(), ", "))
	flags.StringVar(&f.choice, "upstream", "", "another `name` for --select")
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

func (a *app) openCatalog(path string) (*nodelist.Catalog, error) {
	source, err := a.open(path)
	if err != nil {
		return nil, err
	}
	defer source.close()
	defer a.progress.begin("reading " + source.name)()
	return formats.Open(source.name, source, a.format)
}

// selectLists reads the chosen list of each file. A list with no name may stand beside one that has
// the chosen name.
func (a *app) selectLists(catalogs ...*nodelist.Catalog) (lists []*nodelist.List, err error) {
	for _, catalog := range catalogs {
		list, err := catalog.Select(a.choice)
		if err != nil {
			return nil, err
		}
		lists = append(lists, list)
	}
	isMet := a.choice == "" || slices.ContainsFunc(lists, func(l *nodelist.List) bool { return l.Met })
	for _, list := range lists {
		if !isMet && list.Unmet != nil {
			return nil, list.Unmet
		} else if !isMet {
			list.Noticef(0, "--select plays no part, since the file has one list and gives it no name")
		}
		a.noticeAll(list)
	}
	return lists, nil
}

func (a *app) noticeAll(list *nodelist.List) {
	for _, notice := range list.Notices {
		a.notice(notice)
	}
}

func (a *app) readList(path string) (*nodelist.List, error) {
	catalog, err := a.openCatalog(path)
	if err != nil {
		return nil, err
	}
	lists, err := a.selectLists(catalog)
	if err != nil {
		return nil, err
	}
	return lists[0], nil
}

// given returns the options of the flags, which own overrides.
func (a *app) given(own words) words {
	given := maps.Clone(a.options)
	maps.Copy(given, own)
	return given
}

// blocking returns the first of a list's obstacles that no given option stands in for, or nil.
func blocking(list *nodelist.List, given words) *nodelist.Obstacle {
	_, hasLayout := given["layout"]
	for _, obstacle := range list.Obstacles {
		if _, hasOption := given[obstacle.Option]; obstacle.Option != "" && !hasOption && !hasLayout {
			return &obstacle
		}
	}
	return nil
}

// optionsFor lets the user's options override those that a file implies.
func (a *app) optionsFor(list *nodelist.List, given words) (ring.Options, error) {
	layout, hasLayout := given["layout"]
	if list.Layout == "haproxy" && !hasLayout && !a.toldOfHAProxies {
		a.toldOfHAProxies = true
		a.notice("the layout is haproxy. " + twoHAProxies)
	}
	chosen := words{"layout": list.Layout, "hash_tag": list.HashTag}
	if !hasLayout || list.IsNative(layout) {
		chosen["hash"] = list.Hash
	}
	maps.DeleteFunc(chosen, func(_, value string) bool { return value == "" })
	maps.Copy(chosen, given)
	return chosen.parse()
}

// loadRing builds a file's ring. own overrides the flags.
func (a *app) loadRing(path string, own words, down []string) (*nodelist.Ring, error) {
	list, err := a.readList(path)
	if err != nil {
		return nil, err
	}
	return a.buildRing(list, own, down, true)
}

// buildRing gives a notice of each obstacle. If isStrict, it refuses one that the user has not waived.
func (a *app) buildRing(list *nodelist.List, own words, down []string, isStrict bool) (*nodelist.Ring, error) {
	given := a.given(own)
	if obstacle := blocking(list, given); obstacle != nil && isStrict {
		return nil, fmt.Errorf("%w; to read the servers all the same, pass --%s", obstacle.Err, obstacle.Option)
	}
	for _, obstacle := range list.Obstacles {
		a.notice(obstacle.Err.Error())
	}
	options, err := a.optionsFor(list, given)
	if err != nil {
		return nil, err
	}
	if err := list.MarkDown(down, options.Layout); err != nil {
		return nil, fmt.Errorf("--down: %w", err)
	}
	defer a.progress.begin("building the ring")()
	r, err := list.Build(options)
	if err == nil && r.Doubt != "" {
		a.notice(r.Doubt)
	}
	return r, err
}
