package hashes

import (
	"crypto/md5"
	"encoding/binary"
)

// MD5 is the digest's first little-endian word.
var MD5 = narrow("md5", func(s string) uint32 {
	digest := md5.Sum(view(s))
	return binary.LittleEndian.Uint32(digest[:])
})

// MD5Words takes four positions from each of the digests of prefix + 0, prefix + 1 and so on.
func MD5Words(prefix string, positions []uint64) {
	label := newCounter(prefix)
	for at := 0; at < len(positions); at += 4 {
		digest := md5.Sum(label.bytes)
		for i := range 4 {
			positions[at+i] = Widen(binary.LittleEndian.Uint32(digest[4*i:]))
		}
		label.addOne()
	}
}
