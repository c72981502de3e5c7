package layout

import "github.com/chash/chash/internal/hashes"

var pythonSHA1 = Layout{
	Name:      "python-sha1",
	Summary:   "a widely copied Python class: SHA-1, one point a node; balances badly, for compatibility only",
	hash:      hashes.SHA1Remainder,
	weights:   zeroOrOne,
	collision: firstListed,
	count:     perWeight(1),
	points:    func(c candidate, positions []uint64) { positions[0] = c.Hash.Position(c.Name) },
}
