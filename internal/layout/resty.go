package ring

var restyLayout = layout{
	name:      "resty",
	summary:   "resty.chash from lua-resty-balancer",
	hash:      hashCRC32,
	collision: lowerName, // the original leaves this to a Lua table's order
	count:     perWeight(160),
	points:    func(c candidate, positions []uint64) { crcChain(c.Name, positions) },
}
