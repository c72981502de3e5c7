package hashes

import (
	"crypto/sha256"
	"encoding/binary"
)

// SHA256Tail is the digest's last four bytes, read little-endian.
var SHA256Tail = narrow("sha256-tail", func(s string) uint32 {
	digest := sha256.Sum256(view(s))
	return binary.LittleEndian.Uint32(digest[len(digest)-4:])
})
