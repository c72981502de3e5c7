package layout

import "github.com/chash/chash/internal/hashes"

var phpMemcache = Layout{
	Name:      "php-memcache",
	Summary:   "PHP's memcache extension with hash_strategy=consistent",
	Shape:     Shape{Buckets: 1024, Stride: 1<<22 - 1},
	choices:   []hashChoice{{"crc32", hashes.MemcacheCRC32}, {"fnv", hashes.MemcacheFNV}},
	weights:   zeroRefused,
	collision: firstListed,
	count:     perWeight(160),
	points: func(c candidate, positions []uint64) {
		ofLabels := hashes.CRC32 // only keys are cut short and cleaned
		if c.Hash == hashes.MemcacheFNV {
			ofLabels = hashes.FNV1a32
		}
		ofLabels.Numbered(c.Name+"-", positions)
	},
}
