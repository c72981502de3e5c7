package layout

import (
	"slices"

	"github.com/chash/chash/internal/hashes"
)

// likeKetama is every node's variant once any weight is above 1.
const likeKetama = 1

var libmemcached = Layout{
	Name:     "libmemcached",
	Summary:  "libmemcached's consistent distribution, and PHP's memcached sessions",
	Unstable: true,
	choices: named(hashes.OneAtATime, hashes.MD5, hashes.CRC15,
		hashes.FNV164, hashes.FNV1a64, hashes.FNV132, hashes.FNV1a32, hashes.Murmur2),
	weights:   zeroCountsAsOne,
	collision: firstListed,
	count:     perWeight(100),
	survey: func(p *Plan) error {
		if slices.ContainsFunc(p.Nodes, func(node Node) bool { return node.Weight > 1 }) {
			for i := range p.Nodes {
				p.counts[i], p.variants[i] = ketamaCount(p.candidate(i)), likeKetama
			}
		}
		return nil
	},
	points: func(c candidate, positions []uint64) {
		if c.variant == likeKetama {
			ketamaPoints(c, positions)
		} else {
			c.Hash.Numbered(ketamaStem(c.Name)+"-", positions)
		}
	},
}
