package layout

import "github.com/chash/chash/internal/hashes"

// A lookup scores every draw, so the limit on the weights is a limit on its time.
const mostDraws = 1 << 17

// rendezvous has no circle. Its points are draws, one for each unit of weight.
var rendezvous = Layout{
	Name:      "rendezvous",
	Summary:   "the highest score wins: exact balance, for up to a few hundred nodes; go-redis's Ring",
	Shape:     Shape{Scored: true},
	hash:      hashes.XXH64,
	collision: lowerName,
	count:     perWeight(1),
	survey:    func(p *Plan) error { return p.limitWeight(mostDraws) },
	points:    func(c candidate, draws []uint64) { hashes.XXH64BySeed(c.Name, draws) },
}
