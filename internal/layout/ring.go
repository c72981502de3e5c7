package layout

import "github.com/chash/chash/internal/hashes"

var ring = Layout{
	Name:      "ring",
	Summary:   "the default: a ring of 64-bit points, the same in any list order",
	choices:   named(hashes.Murmur64B, hashes.Murmur3),
	defaults:  Options{Points: 160},
	collision: lowerName,
	count:     byPointsOption,
	points:    numbered("#"),
}
