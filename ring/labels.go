package ring

import "strconv"

// hashNumbered fills positions with the hashes of prefix + 0, prefix + 1 and so on.
func hashNumbered(hash keyHash, prefix string, positions []uint64) {
	label := newCounter(prefix)
	for i := range positions {
		positions[i] = hash.position(label.text())
		label.advance()
	}
}

// A counter is a prefix and a decimal number, counted up in place: formatting each label anew
// would cost more than hashing it.
type counter struct {
	label  []byte
	prefix int
}

func newCounter(prefix string) counter {
	const mostDigits = 8
	label := append(make([]byte, 0, len(prefix)+mostDigits), prefix...)
	return counter{append(label, '0'), len(prefix)}
}

// text is valid until the next advance.
func (c *counter) text() string { return asString(c.label) }

func (c *counter) advance() {
	for i := len(c.label) - 1; i >= c.prefix; i-- {
		if c.label[i] != '9' {
			c.label[i]++
			return
		}
		c.label[i] = '0'
	}
	c.label[c.prefix] = '1'
	c.label = append(c.label, '0')
}

func unnamedPrefix(place int) string { return "SHARD-" + strconv.Itoa(place) + "-NODE-" }
