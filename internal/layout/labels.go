package ring

import (
	"slices"
	"strconv"

	"github.com/chash/chash/internal/hashes"
)

// hashNumbered fills positions with the hashes of prefix + 0, prefix + 1 and so on.
func hashNumbered(hash keyHash, prefix string, positions []uint64) {
	// Hashing a label just after writing one byte of it stalls the CPU. So there is a label for each
	// last digit, and each is changed nine hashes before it is read again.
	var labels [10]counter
	buffer := make([]byte, len(labels)*(len(prefix)+mostDigits))
	for digit := range labels {
		labels[digit] = counter{append(append(buffer[:0:len(prefix)+mostDigits], prefix...), byte('0'+digit)), len(prefix)}
		buffer = buffer[len(prefix)+mostDigits:]
	}
	series := hashes.Murmur64BSeries{PrefixLength: len(prefix)}
	for i := range positions {
		label := &labels[uint(i)%uint(len(labels))]
		if hash == hashMurmur64B {
			positions[i] = series.Sum(label.text())
		} else {
			positions[i] = hash.position(label.text())
		}
		label.addTen()
	}
}

const mostDigits = 8

// A counter is a prefix and a decimal number, counted up in place: formatting each label anew
// would cost more than hashing it.
type counter struct {
	label  []byte
	prefix int
}

func newCounter(prefix string) counter {
	label := append(make([]byte, 0, len(prefix)+mostDigits), prefix...)
	return counter{append(label, '0'), len(prefix)}
}

// text is valid until the counter changes.
func (c *counter) text() string { return asString(c.label) }

func (c *counter) addOne() { c.carryInto(len(c.label) - 1) }
func (c *counter) addTen() { c.carryInto(len(c.label) - 2) }

func (c *counter) carryInto(digit int) {
	for ; digit >= c.prefix && c.label[digit] == '9'; digit-- {
		c.label[digit] = '0'
	}
	if digit >= c.prefix {
		c.label[digit]++
	} else {
		c.label = slices.Insert(c.label, c.prefix, '1')
	}
}

func unnamedPrefix(place int) string { return "SHARD-" + strconv.Itoa(place) + "-NODE-" }
