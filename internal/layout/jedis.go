package ring

// Jedis compares signed hashes. That only cuts the circle elsewhere, and gives the same owners.
var jedisLayout = layout{
	name:      "jedis",
	summary:   "ShardedJedis 2.10 to 3.10 with MURMUR_HASH",
	hash:      hashMurmur64A,
	unnamed:   true,
	collision: lastListed,
	count:     perWeight(160),
	points: func(c candidate, positions []uint64) {
		prefix := c.Name + "*"
		if c.Name == "" {
			prefix = unnamedPrefix(c.index)
		}
		hashNumbered(c.hash, prefix, positions)
	},
}
