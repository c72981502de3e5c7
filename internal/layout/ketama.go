package ring

import (
	"strings"

	"github.com/chash/chash/internal/hashes"
)

var ketamaLayout = layout{
	name:      "ketama",
	summary:   "libmemcached's weighted ketama, and PHP's Memcached::OPT_LIBKETAMA_COMPATIBLE",
	hash:      hashMD5,
	weights:   zeroCountsAsOne,
	unstable:  true,
	collision: firstListed,
	count:     ketamaCount,
	points:    ketamaPoints,
}

// ketamaCount rounds to single precision at every step, as the original does: 25 equal nodes get
// 156 points each, not 160.
func ketamaCount(c candidate) int64 {
	share := float32(float32(max(c.Weight, 1)) / float32(c.totalWeight))
	labels := float32(float32(float32(share*160)/4) * float32(c.listLength))
	return 4 * int64(labels)
}

func ketamaStem(name string) string { return strings.TrimSuffix(name, ":11211") }

func ketamaPoints(c candidate, positions []uint64) { md5Points(ketamaStem(c.Name), positions) }

// md5Points takes four points from each label's digest.
func md5Points(stem string, positions []uint64) {
	label := newCounter(stem + "-")
	for at := 0; at < len(positions); at += 4 {
		for i, word := range hashes.MD5Words(label.text()) {
			positions[at+i] = widen(word)
		}
		label.addOne()
	}
}
