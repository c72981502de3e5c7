package layout

import "github.com/chash/chash/internal/hashes"

var phpCRC32 = Layout{
	Name:      "php-crc32",
	Summary:   "a widely copied PHP class: CRC-32, 32 points a node, no wrap",
	hash:      hashes.CRC32,
	weights:   zeroOrOne,
	Shape:     Shape{NoWrap: true},
	collision: lastListed,
	count:     perWeight(32),
	points:    numbered("_"),
}
