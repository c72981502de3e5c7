package ring

var pythonSHA1Layout = layout{
	name:      "python-sha1",
	summary:   "a widely copied Python class: SHA-1, one point a node; balances badly, for compatibility only",
	hash:      hashSHA1,
	weights:   zeroOrOne,
	collision: firstListed,
	count:     perWeight(1),
	points:    func(c candidate, positions []uint64) { positions[0] = c.hash.position(c.Name) },
}
