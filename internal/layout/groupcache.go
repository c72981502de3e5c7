package ring

import "strconv"

var groupcacheLayout = layout{
	name:      "groupcache",
	summary:   "golang/groupcache's consistenthash with 50 replicas",
	hash:      hashCRC32,
	weights:   zeroOrOne,
	collision: lastListed,
	count:     perWeight(50),
	points: func(c candidate, positions []uint64) {
		var label []byte
		for i := range positions {
			label = append(strconv.AppendInt(label[:0], int64(i), 10), c.Name...)
			positions[i] = c.hash.position(asString(label))
		}
	},
}
