package layout

import "github.com/chash/chash/internal/hashes"

var predis = Layout{
	Name:      "predis",
	Summary:   "Predis's client-side sharding with its default HashRing",
	Unstable:  true,
	Shape:     Shape{Downward: true},
	hash:      hashes.CRC32,
	defaults:  Options{HashTag: "{}"},
	weights:   weightRule{zeroCountsAs: 100},
	collision: lastListed,
	count: func(c candidate) int64 { // 128 for a mean weight, to the nearest
		return (256*int64(len(c.Nodes))*int64(c.Weight) + c.totalWeight) / (2 * c.totalWeight)
	},
	points: numbered(":"),
}
