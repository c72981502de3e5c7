package ring

var phpCRC32Layout = layout{
	name:      "php-crc32",
	summary:   "a widely copied PHP class: CRC-32, 32 points a node, no wrap",
	hash:      hashCRC32,
	weights:   zeroOrOne,
	noWrap:    true,
	collision: lastListed,
	count:     perWeight(32),
	points:    func(c candidate, positions []uint64) { hashNumbered(c.hash, c.Name+"_", positions) },
}
