package hashes

import (
	"crypto/sha1"
	"encoding/binary"
	"math"
)

// SHA1Remainder is the digest, read as one big-endian number, modulo 2^32 - 1.
var SHA1Remainder = narrow("sha1-remainder", func(s string) uint32 {
	digest := sha1.Sum(view(s))
	var sum uint64
	for at := 0; at < len(digest); at += 4 {
		sum += uint64(binary.BigEndian.Uint32(digest[at:]))
	}
	return uint32(sum % math.MaxUint32)
})

// SHA1Head is the digest's first four bytes, read big-endian. It only makes points, so C has no twin.
var SHA1Head = narrow("sha1-head", func(s string) uint32 {
	digest := sha1.Sum(view(s))
	return binary.BigEndian.Uint32(digest[:])
})
