package layout

import "github.com/chash/chash/internal/hashes"

var resty = Layout{
	Name:      "resty",
	Summary:   "resty.chash from lua-resty-balancer",
	hash:      hashes.CRC32,
	collision: lowerName, // the original leaves this to a Lua table's order
	count:     perWeight(160),
	points:    func(c candidate, positions []uint64) { hashes.CRCChain(c.Name, positions) },
}
