package ring

import (
	"cmp"
	"slices"
	"strings"
)

// layouts lists every layout, the default first. Users' data depends on each one's placement, so
// a layout never changes: a new rule gets a new name.
var layouts = []*layout{
	&ringLayout, &slotsLayout, &nginxLayout, &restyLayout, &ketamaLayout, &spymemcachedLayout,
	&twemproxyLayout, &jedisLayout, &groupcacheLayout, &shardsLayout, &shardsLegacyLayout,
	&phpCRC32Layout, &pythonSHA1Layout, &javaStrideLayout,
}

// A layout is a rule that turns a list of nodes into points.
type layout struct {
	name, summary string
	options       []string // what it takes beside layout and hash_tag
	hash          keyHash  // of keys, unless the hash option chooses another
	weights       weightRule
	unnamed       bool // an empty name is a shard known by its place in the list
	unstable      bool // a change can move keys between nodes that it did not touch
	noWrap        bool // a key above every point belongs to the largest

	count     func(c candidate) int64
	points    func(c candidate, positions []uint64)
	collision collisionRule
}

// A candidate is a node with all else that its points may depend on.
type candidate struct {
	Node
	index       int
	listLength  int
	totalWeight int64
	perWeight   int // the points option
	hash        keyHash
}

type weightRule int

const (
	anyWeight weightRule = iota
	zeroCountsAsOne
	zeroRefused
	zeroOrOne
)

func (rule weightRule) effective(weight int) int {
	if rule == zeroCountsAsOne {
		return max(weight, 1)
	}
	return weight
}

// A collisionRule orders nodes that share a point, the winner first.
type collisionRule struct {
	byName   func(a, b string) int // if set, the order of the list plays no part
	lastWins bool
}

var (
	firstListed = collisionRule{}
	lastListed  = collisionRule{lastWins: true}
	lowerName   = collisionRule{byName: strings.Compare}
)

func (rule collisionRule) compare(nodes []Node, a, b uint32) int {
	switch {
	case rule.byName != nil:
		return rule.byName(nodes[a].Name, nodes[b].Name)
	case rule.lastWins:
		return cmp.Compare(b, a)
	default:
		return cmp.Compare(a, b)
	}
}

// perWeight is the count of a layout that gives each unit of weight so many points.
func perWeight(points int64) func(candidate) int64 {
	return func(c candidate) int64 { return points * int64(c.Weight) }
}

// LayoutInfo describes a layout.
type LayoutInfo struct {
	Name     string
	Summary  string
	Options  []string // the options that it takes
	Weighted bool     // it takes weights above 1
	Unnamed  bool     // it takes unnamed shards
	Stable   bool     // a change to a named node moves keys only to or from that node
}

// Layouts describes every layout, the default first.
func Layouts() []LayoutInfo {
	infos := make([]LayoutInfo, len(layouts))
	for i, l := range layouts {
		infos[i] = LayoutInfo{l.name, l.summary, l.takes(), l.weights != zeroOrOne, l.unnamed, !l.unstable}
	}
	return infos
}

func findLayout(name string) (*layout, error) {
	var names []string
	for _, l := range layouts {
		if l.name == name || name == "" {
			return l, nil
		}
		names = append(names, l.name)
	}
	return nil, failf(ErrInvalid, "unknown layout %s; the layouts are %s", quote(name), strings.Join(names, ", "))
}

func (l *layout) takes() []string {
	return slices.Concat([]string{"layout"}, l.options, []string{"hash_tag"})
}

func (l *layout) checkTakes(option string) error {
	if slices.Contains(l.takes(), option) {
		return nil
	}
	return failf(ErrInvalid, "layout %s has no option %s; it takes %s", l.name, quote(option), strings.Join(l.takes(), ", "))
}
