package ring

var ringLayout = layout{
	name:      "ring",
	summary:   "the default: a ring of 64-bit points, the same in any list order",
	options:   []string{"hash", "points"},
	hash:      hashMurmur64B,
	collision: lowerName,
	count:     func(c candidate) int64 { return int64(c.perWeight) * int64(c.Weight) },
	points:    func(c candidate, positions []uint64) { hashNumbered(c.hash, c.Name+"#", positions) },
}
