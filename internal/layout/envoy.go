package layout

import "github.com/chash/chash/internal/hashes"

// envoy is grpc with a larger ring, counted out in list order.
var envoy = Layout{
	Name:      "envoy",
	Summary:   "Envoy's RING_HASH policy with XX_HASH",
	Unstable:  true,
	hash:      hashes.XXH64,
	defaults:  Options{MinRingSize: 1024, MaxRingSize: largestRingSize},
	weights:   zeroCountsAsOne,
	collision: firstListed,
	survey:    apportion,
	points:    numbered("_"),
}
