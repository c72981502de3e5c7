package layout

import "github.com/chash/chash/internal/hashes"

var spymemcached = Layout{
	Name:      "spymemcached",
	Summary:   "spymemcached's KetamaNodeLocator with KETAMA_HASH",
	hash:      hashes.MD5,
	weights:   zeroOrOne,
	collision: lastListed,
	count:     perWeight(160),
	points:    func(c candidate, positions []uint64) { hashes.MD5Words(c.Name+"-", positions) },
}
