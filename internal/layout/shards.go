package ring

import "strconv"

var (
	shardsLayout = shardsWith(hashShards, "shards",
		"the Lua virnode_init/getshardinfo example")
	shardsLegacyLayout = shardsWith(hashShardsLegacy, "shards-legacy",
		"shards as it ran with its C helper, which drops each last byte; for compatibility only")
)

func shardsWith(hash keyHash, name, summary string) layout {
	return layout{
		name:      name,
		summary:   summary,
		hash:      hash,
		unnamed:   true,
		collision: firstListed,
		count:     func(c candidate) int64 { return 160*int64(c.Weight) + 1 },
		points: func(c candidate, positions []uint64) {
			prefix := c.Name + "*" + strconv.Itoa(c.Weight)
			if c.Name == "" {
				prefix = unnamedPrefix(c.index + 1)
			}
			hashNumbered(hash, prefix, positions)
		},
	}
}
