package layout

import (
	"math"
	"slices"

	"github.com/chash/chash/internal/hashes"
)

var grpc = Layout{
	Name:      "grpc",
	Summary:   "grpc-go's ring_hash balancer",
	Unstable:  true,
	hash:      hashes.XXH64,
	defaults:  Options{MinRingSize: 1024, MaxRingSize: 4096},
	weights:   zeroCountsAsOne,
	collision: lowerName,
	survey:    apportion,
	points:    numbered("_"),
}

// apportion shares out a ring's size among the nodes, in their order of precedence. Rounding errors
// are part of the rule, and float64() keeps the compiler from fusing one away.
func apportion(p *Plan) error {
	if err := p.limitWeight(math.MaxUint32); err != nil {
		return err
	}
	share := func(node int) float64 { return float64(p.Layout.Weight(p.Nodes[node])) / float64(p.totalWeight) }
	order, least := make([]int, len(p.Nodes)), 1.0
	for node := range order {
		order[node], least = node, min(least, share(node))
	}
	slices.SortFunc(order, p.Precedence)
	scale := min(math.Ceil(least*float64(p.Options.MinRingSize))/least, float64(p.Options.MaxRingSize))
	var target float64
	var given int64
	for _, node := range order {
		target += float64(scale * share(node))
		p.counts[node] = int64(math.Ceil(target)) - given
		given += p.counts[node]
	}
	return nil
}
