package layout

import (
	"strings"

	"github.com/chash/chash/internal/hashes"
)

var ketama = Layout{
	Name:      "ketama",
	Summary:   "libmemcached's weighted ketama, and PHP's Memcached::OPT_LIBKETAMA_COMPATIBLE",
	hash:      hashes.MD5,
	weights:   zeroCountsAsOne,
	Unstable:  true,
	collision: firstListed,
	count:     ketamaCount,
	points:    ketamaPoints,
}

// ketamaCount rounds to single precision at every step, as the original does: 25 equal nodes get
// 156 points each, not 160.
func ketamaCount(c candidate) int64 {
	share := float32(float32(c.Weight) / float32(c.totalWeight))
	labels := float32(float32(float32(share*160)/4) * float32(len(c.Nodes)))
	return 4 * int64(labels)
}

func ketamaStem(name string) string { return strings.TrimSuffix(name, ":11211") }

func ketamaPoints(c candidate, positions []uint64) {
	hashes.MD5Words(ketamaStem(c.Name)+"-", positions)
}
