package layout

import (
	"cmp"

	"github.com/chash/chash/internal/hashes"
)

var twemproxy = Layout{
	Name:    "twemproxy",
	Summary: "twemproxy with `distribution: ketama`",
	hash:    hashes.FNV1a64,
	choices: append(named(hashes.FNV1a64, hashes.MD5, hashes.Murmur2, hashes.FNV1a32,
		hashes.FNV164, hashes.FNV132, hashes.OneAtATime), hashChoice{"crc32a", hashes.CRC32}),
	weights:   zeroRefused,
	Unstable:  true,
	collision: collisionRule{byName: shorterStem},
	count:     ketamaCount,
	points:    ketamaPoints,
}

// shorterStem falls back on the whole name, since "a" and "a:11211" have one stem.
func shorterStem(a, b string) int {
	stemA, stemB := ketamaStem(a), ketamaStem(b)
	return cmp.Or(cmp.Compare(len(stemA), len(stemB)), cmp.Compare(stemA, stemB), cmp.Compare(a, b))
}
