package hashes

import "slices"

// Numbered fills positions with those of prefix + 0, prefix + 1 and so on.
func (f *Func) Numbered(prefix string, positions []uint64) {
	if f.numbered != nil {
		f.numbered(prefix, positions)
		return
	}
	// Hashing a label just after writing one byte of it stalls the CPU. So there is a label for each
	// last digit, and each is changed nine hashes before it is read again.
	var labels [10]counter
	buffer := make([]byte, len(labels)*(len(prefix)+mostDigits))
	for digit := range labels {
		labels[digit] = counter{append(append(buffer[:0:len(prefix)+mostDigits], prefix...), byte('0'+digit)), len(prefix)}
		buffer = buffer[len(prefix)+mostDigits:]
	}
	for i := range positions {
		label := &labels[uint(i)%uint(len(labels))]
		positions[i] = f.Position(Text(label.bytes))
		label.addTen()
	}
}

const mostDigits = 8

// A counter is a prefix and a decimal number, counted up in place: formatting each label anew
// would cost more than hashing it.
type counter struct {
	bytes  []byte
	prefix int
}

func newCounter(prefix string) counter {
	bytes := append(make([]byte, 0, len(prefix)+mostDigits), prefix...)
	return counter{append(bytes, '0'), len(prefix)}
}

func (c *counter) addOne() { c.carryInto(len(c.bytes) - 1) }
func (c *counter) addTen() { c.carryInto(len(c.bytes) - 2) }

func (c *counter) carryInto(digit int) {
	for ; digit >= c.prefix && c.bytes[digit] == '9'; digit-- {
		c.bytes[digit] = '0'
	}
	if digit >= c.prefix {
		c.bytes[digit]++
	} else {
		c.bytes = slices.Insert(c.bytes, c.prefix, '1')
	}
}
