package ring

var spymemcachedLayout = layout{
	name:      "spymemcached",
	summary:   "spymemcached's KetamaNodeLocator with KETAMA_HASH",
	hash:      hashMD5,
	weights:   zeroOrOne,
	collision: lastListed,
	count:     perWeight(160),
	points:    func(c candidate, positions []uint64) { md5Points(c.Name, positions) },
}
