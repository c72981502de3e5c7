package ring

import (
	"strings"

	"github.com/chash/chash/internal/hashes"
)

// keyHash names a hash function. capi/hashes.h has the same numbers.
type keyHash uint32

const (
	hashMurmur64B keyHash = iota
	hashMurmur3
	hashMurmur64A
	hashShards
	hashShardsLegacy
	hashCRC32
	hashMD5
	hashTwemproxyFNV
	hashSHA1
	hashJava
)

// wide reports whether the hash has 64 bits rather than 32.
func (h keyHash) wide() bool { return h <= hashMurmur64A }

// position places text on the circle, which has 64 bits in every layout.
func (h keyHash) position(text string) uint64 {
	switch h {
	case hashMurmur64B:
		return hashes.Murmur64B(text)
	case hashMurmur3:
		return hashes.Murmur3(text)
	case hashMurmur64A:
		return hashes.Murmur64A(text)
	case hashShards:
		return widen(hashes.Shards(text))
	case hashShardsLegacy:
		return widen(hashes.ShardsLegacy(text))
	case hashCRC32:
		return widen(hashes.CRC32(text))
	case hashMD5:
		return widen(hashes.MD5(text))
	case hashTwemproxyFNV:
		return widen(hashes.TwemproxyFNV(text))
	case hashSHA1:
		return widen(hashes.SHA1(text))
	default:
		return widen(hashes.Java(text))
	}
}

// widen turns a 32-bit hash into a position.
func widen(hash uint32) uint64 { return uint64(hash) << 32 }

// value turns a position back into the hash that the layout's rule speaks of.
func (h keyHash) value(position uint64) uint64 {
	if h.wide() {
		return position
	}
	return position >> 32
}

// tagged returns what key has between the first opener and the next closer, or else all of it.
func tagged(key, tag string) string {
	if opener := strings.IndexByte(key, tag[0]); opener >= 0 {
		if length := strings.IndexByte(key[opener+1:], tag[1]); length > 0 {
			return key[opener+1:][:length]
		}
	}
	return key
}
