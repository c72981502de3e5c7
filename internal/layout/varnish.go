package layout

import "github.com/chash/chash/internal/hashes"

var varnish = Layout{
	Name:      "varnish",
	Summary:   "Varnish's shard director, by=KEY or by=URL",
	Shape:     Shape{NoWrap: true, LosersServe: true},
	hash:      hashes.SHA256Tail,
	defaults:  Options{Points: 67},
	weights:   zeroCountsAsOne,
	collision: firstListed,
	count:     byPointsOption,
	points:    numbered(""),
}
