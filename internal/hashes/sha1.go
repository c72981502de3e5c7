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
