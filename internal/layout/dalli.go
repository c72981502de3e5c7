package layout

import "github.com/chash/chash/internal/hashes"

var dalli = Layout{
	Name:      "dalli",
	Summary:   "Ruby's Dalli",
	Unstable:  true,
	Shape:     Shape{Downward: true},
	hash:      hashes.CRC32,
	collision: lastListed,
	count: func(c candidate) int64 {
		return 160 * int64(len(c.Nodes)) * int64(c.Weight) / max(c.totalWeight, 1)
	},
	points: func(c candidate, positions []uint64) { hashes.SHA1Head.Numbered(c.Name+":", positions) },
}
