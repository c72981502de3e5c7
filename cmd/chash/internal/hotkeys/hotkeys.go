// Package hotkeys finds the commonest keys of a stream, in memory that does not grow with it.
//
// It is the Space-Saving algorithm, run in many small buckets: a key that finds its bucket full
// takes over the lowest counter, and remembers how much of that count may not be its own.
package hotkeys

import (
	"cmp"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"
)

const (
	listed  = 10
	buckets = 1 << 13
)

// Key is a key that came at least Least times, and at most Most.
type Key struct {
	Text        string
	Least, Most int

	hash uint64
}

// Tally counts keys by their hashes, and keeps the text of the leaders alone. Its zero value is ready.
type Tally struct {
	buckets [buckets]bucket
	leaders []Key // by falling Least
}

type bucket [8]counter

type counter struct {
	hash             uint64
	count, inherited int
}

// find returns a key's counter, or else the lowest.
func (b *bucket) find(hash uint64) *counter {
	lowest := &b[0]
	for i := range b {
		if b[i].hash == hash {
			return &b[i]
		}
		if b[i].count < lowest.count {
			lowest = &b[i]
		}
	}
	return lowest
}

// Add counts a key once.
func (t *Tally) Add(key string) {
	hash := xxhash.Sum64String(key)
	c := t.buckets[hash%buckets].find(hash)
	if c.hash != hash {
		c.hash, c.inherited = hash, c.count
	}
	c.count++
	if least := c.count - c.inherited; len(t.leaders) < listed || least > t.leaders[listed-1].Least {
		t.promote(key, hash, least)
	}
}

func (t *Tally) promote(key string, hash uint64, least int) {
	at := slices.IndexFunc(t.leaders, func(k Key) bool { return k.hash == hash })
	if at < 0 {
		at = min(len(t.leaders), listed-1)
		t.leaders = append(t.leaders[:at], Key{Text: strings.Clone(key), hash: hash})
	}
	t.leaders[at].Least = max(t.leaders[at].Least, least)
	for ; at > 0 && t.leaders[at].Least > t.leaders[at-1].Least; at-- {
		t.leaders[at], t.leaders[at-1] = t.leaders[at-1], t.leaders[at]
	}
}

// Hottest returns up to ten keys, the commonest first. It leaves out a key that came once, and one
// whose count is mostly in doubt.
func (t *Tally) Hottest() (keys []Key) {
	for _, key := range t.leaders {
		// A key that lost its counter came no more often than the lowest one says.
		if key.Most = t.buckets[key.hash%buckets].find(key.hash).count; key.Least > 1 && 2*key.Least > key.Most {
			keys = append(keys, key)
		}
	}
	slices.SortFunc(keys, func(a, b Key) int { return cmp.Or(cmp.Compare(b.Least, a.Least), cmp.Compare(a.Text, b.Text)) })
	return keys
}
