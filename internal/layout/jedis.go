package layout

import (
	"strconv"

	"github.com/chash/chash/internal/hashes"
)

// Jedis compares signed hashes. That only cuts the circle elsewhere, and gives the same owners.
var jedis = Layout{
	Name:      "jedis",
	Summary:   "ShardedJedis 2.10 to 3.10 with MURMUR_HASH",
	hash:      hashes.Murmur64A,
	Unnamed:   true,
	collision: lastListed,
	count:     perWeight(160),
	points: func(c candidate, positions []uint64) {
		prefix := c.Name + "*"
		if c.Name == "" {
			prefix = unnamedPrefix(c.variant)
		}
		c.Hash.Numbered(prefix, positions)
	},
}

func unnamedPrefix(place uint32) string { return "SHARD-" + strconv.Itoa(int(place)) + "-NODE-" }
