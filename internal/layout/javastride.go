package ring

var javaStrideLayout = layout{
	name:      "java-stride",
	summary:   "a widely copied Java class: 200 evenly spaced points a node; balances badly, for compatibility only",
	hash:      hashJava,
	weights:   zeroOrOne,
	collision: lastListed,
	count:     perWeight(200),
	points: func(c candidate, positions []uint64) {
		const stride = 21474834
		first := c.hash.position(c.Name)
		for i := range positions {
			positions[i] = first + widen(uint32(i)*stride)
		}
	},
}
