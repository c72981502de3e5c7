package layout

import (
	"strconv"

	"github.com/chash/chash/internal/hashes"
)

var (
	shards = shardsWith(hashes.Shards, "shards",
		"the Lua virnode_init/getshardinfo example")
	shardsLegacy = shardsWith(hashes.ShardsLegacy, "shards-legacy",
		"shards as it ran with its C helper, which drops each last byte; for compatibility only")
)

func shardsWith(hash *hashes.Func, name, summary string) Layout {
	return Layout{
		Name:      name,
		Summary:   summary,
		hash:      hash,
		Unnamed:   true,
		collision: firstListed,
		count:     func(c candidate) int64 { return 160*int64(c.Weight) + 1 },
		points: func(c candidate, positions []uint64) {
			prefix := c.Name + "*" + strconv.Itoa(c.Weight)
			if c.Name == "" {
				prefix = unnamedPrefix(c.variant + 1)
			}
			hash.Numbered(prefix, positions)
		},
	}
}
