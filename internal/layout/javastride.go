package layout

import "github.com/chash/chash/internal/hashes"

var javaStride = Layout{
	Name:      "java-stride",
	Summary:   "a widely copied Java class: 200 evenly spaced points a node; balances badly, for compatibility only",
	hash:      hashes.Java,
	weights:   zeroOrOne,
	collision: lastListed,
	count:     perWeight(200),
	points: func(c candidate, positions []uint64) {
		const stride = 21474834
		first := c.Hash.Position(c.Name)
		for i := range positions {
			positions[i] = first + hashes.Widen(uint32(i)*stride)
		}
	},
}
