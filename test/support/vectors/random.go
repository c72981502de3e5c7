package vectors

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/chash/chash/ring"
)

// RunSeeded runs a package's tests with a fixed seed for rapid, unless -rapid.seed gives another.
func RunSeeded(m *testing.M) int {
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			fmt.Fprintln(os.Stderr, err)
			return 1
		}
	}
	return m.Run()
}

// Keys returns count distinct keys, which differ before their last byte too.
func Keys(count int) []string {
	keys := make([]string, count)
	for i := range keys {
		keys[i] = fmt.Sprintf("user:%d:%x", i, uint32(i)*2654435761)
	}
	return keys
}

// Servers returns count nodes of weight 1, named by address.
func Servers(count int) []ring.Node {
	nodes := make([]ring.Node, count)
	for i := range nodes {
		nodes[i] = ring.Node{Name: fmt.Sprintf("10.%d.%d.%d:11211", i>>16, i>>8&255, i&255), Weight: 1}
	}
	return nodes
}

// Twins returns two nodes whose names have one XXH64, and so tie in rendezvous.
func Twins() []ring.Node { return ring.Nodes("twin-one:1234567", "twineyrtZJ8f2BPQ") }

// DrawOptions draws options for a layout, with tables small enough to build often.
func DrawOptions(t *rapid.T, layout ring.LayoutInfo) ring.Options {
	options := ring.Options{Layout: layout.Name, HashTag: rapid.SampledFrom([]string{"", "", "{}", "::"}).Draw(t, "tag")}
	for _, option := range layout.Options {
		switch option {
		case "hash":
			options.Hash = rapid.SampledFrom(layout.Hashes()).Draw(t, option)
		case "points":
			options.Points = rapid.IntRange(1, 200).Draw(t, option)
		case "slots":
			options.Slots = 1 << rapid.IntRange(10, 11).Draw(t, option)
		case "min_ring_size":
			options.MinRingSize = rapid.IntRange(1, 300).Draw(t, option)
		case "max_ring_size":
			options.MaxRingSize = options.MinRingSize + rapid.IntRange(0, 300).Draw(t, option)
		}
	}
	return options
}

// colliding are names that share points in one layout or another.
var colliding = []string{
	"Aa", "BB", "0.x", "10.x", "a", "a:11211", "a:", "a\x00", "a\x00b", "plumless", "buckeroo",
	"cache", "cache1", "cache11", "server1", "server2", "UNIX:a", "\xff\xfe", "a=1048577", "b=2097153", "c=3",
}

// anyName leaves out what haproxy would read as an id, which may be taken or out of range.
var anyName = rapid.StringN(1, 12, -1).Filter(func(name string) bool { return !strings.Contains(name, "=") })

// DrawNode draws a node that the layout accepts.
func DrawNode(t *rapid.T, layout ring.LayoutInfo) ring.Node {
	names := []*rapid.Generator[string]{rapid.SampledFrom(colliding), anyName}
	if layout.Unnamed {
		names = append(names, rapid.Just(""))
	}
	lightest, heaviest := 0, 1
	if layout.Weighted {
		heaviest = 3
	}
	if layout.Name == "twemproxy" || layout.Name == "php-memcache" {
		lightest = 1
	}
	weight := heaviest - rapid.IntRange(0, heaviest-lightest).Draw(t, "lighter by")
	return ring.Node{Name: rapid.OneOf(names...).Draw(t, "name"), Weight: weight}
}

// DrawNodes draws a list that the layout accepts.
func DrawNodes(t *rapid.T, layout ring.LayoutInfo) (nodes []ring.Node) {
	seen := map[string]bool{}
	for range rapid.IntRange(0, 8).Draw(t, "count") {
		if node := DrawNode(t, layout); node.Name == "" || !seen[node.Name] {
			nodes, seen[node.Name] = append(nodes, node), true
		}
	}
	return nodes
}

// DrawZones draws a zone, or none, for each of count nodes.
func DrawZones(t *rapid.T, count int) []string {
	return rapid.SliceOfN(rapid.SampledFrom([]string{"east", "west", "", "east\x00", "north"}), count, count).Draw(t, "zones")
}

// DrawKeys draws keys of any bytes, some with tags and some that land exactly on a point.
func DrawKeys(t *rapid.T) []string {
	anyBytes := rapid.Map(rapid.SliceOfN(rapid.Byte(), 0, 40), func(b []byte) string { return string(b) })
	onPoint := rapid.SampledFrom([]string{"a", "Aa", "a#0", "a-0", "a_0", "a*0", "a*10", "0a", "110.x", "a0", "a:0", "cache110"})
	return append(rapid.SliceOfN(rapid.OneOf(anyBytes, onPoint, rapid.StringMatching(`[{}:ab]{0,6}`)), 10, 10).Draw(t, "keys"), Keys(30)...)
}

// EveryHash returns options for each layout with each of its hashes.
func EveryHash() (all []ring.Options) {
	for _, layout := range ring.Layouts() {
		if layout.Hashes() == nil {
			all = append(all, ring.Options{Layout: layout.Name})
		}
		for _, hash := range layout.Hashes() {
			all = append(all, ring.Options{Layout: layout.Name, Hash: hash})
		}
	}
	return all
}
