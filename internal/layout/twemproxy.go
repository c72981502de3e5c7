package layout

import (
	"cmp"

	"github.com/chash/chash/internal/hashes"
)

var twemproxy = Layout{
	Name:      "twemproxy",
	Summary:   "twemproxy with `distribution: ketama` and `hash: fnv1a_64`",
	hash:      hashes.FNV1a64,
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
