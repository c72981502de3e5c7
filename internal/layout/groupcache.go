package layout

import (
	"strconv"

	"github.com/chash/chash/internal/hashes"
)

var groupcache = Layout{
	Name:      "groupcache",
	Summary:   "golang/groupcache's consistenthash with 50 replicas",
	hash:      hashes.CRC32,
	weights:   zeroOrOne,
	collision: lastListed,
	count:     perWeight(50),
	points: func(c candidate, positions []uint64) {
		var label []byte
		for i := range positions {
			label = append(strconv.AppendInt(label[:0], int64(i), 10), c.Name...)
			positions[i] = c.Hash.Position(hashes.Text(label))
		}
	},
}
