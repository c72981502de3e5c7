package table

import (
	"strings"

	"github.com/chash/chash/internal/hashes"
)

const lowHalf = 1<<32 - 1

// Hash returns the layout's hash of a key, or of its tag.
func (t *Table) Hash(key string) uint64 { return t.hash.Sum(t.tagged(key)) }

// KeysMatch reports whether a key has the same place in the arcs of both tables.
func (t *Table) KeysMatch(other *Table) bool {
	return t.hash == other.hash && t.tag == other.tag && t.shape.Buckets == other.shape.Buckets
}

// place returns a key's position among the entries.
func (t *Table) place(key string) uint64 {
	if t.usual {
		return hashes.SumMurmur64B(key)
	}
	position := t.hash.Position(t.tagged(key))
	if t.shape.Buckets != 0 {
		position = hashes.Widen(uint32(position>>32) & (t.shape.Buckets - 1) * t.shape.Stride)
	}
	return t.invert(position)
}

// invert turns a downward ring into an upward one, and back.
func (t *Table) invert(position uint64) uint64 {
	if t.shape.Downward {
		return position ^ lowHalf<<32
	}
	return position
}

// tagged returns what key has between the first opener and the next closer, or else all of it.
func (t *Table) tagged(key string) string {
	if t.tag[0] == 0 {
		return key
	}
	if opener := strings.IndexByte(key, t.tag[0]); opener >= 0 {
		if length := strings.IndexByte(key[opener+1:], t.tag[1]); length > 0 {
			return key[opener+1:][:length]
		}
	}
	return key
}
