// Package hashes holds the hash functions that layouts are made of. None allocates.
package hashes

import (
	"crypto/md5"
	"crypto/sha1"
	"encoding/binary"
	"hash/crc32"
	"math"
	"unicode/utf16"
)

// CRC32 returns the IEEE 802.3 checksum.
func CRC32(s string) uint32 { return crc32.ChecksumIEEE(view(s)) }

// MD5Words returns the digest as four little-endian words.
func MD5Words(s string) (words [4]uint32) {
	digest := md5.Sum(view(s))
	for i := range words {
		words[i] = binary.LittleEndian.Uint32(digest[4*i:])
	}
	return words
}

// MD5 returns the first of MD5Words.
func MD5(s string) uint32 { return MD5Words(s)[0] }

// SHA1 returns the digest, read as one big-endian number, modulo 2^32 - 1.
func SHA1(s string) uint32 {
	digest := sha1.Sum(view(s))
	var sum uint64
	for at := 0; at < len(digest); at += 4 {
		sum += uint64(binary.BigEndian.Uint32(digest[at:]))
	}
	return uint32(sum % math.MaxUint32)
}

// TwemproxyFNV returns twemproxy's fnv1a_64, which works in 32 bits on signed bytes.
func TwemproxyFNV(s string) uint32 {
	h := uint32(0x84222325)
	for i := range len(s) {
		h = (h ^ uint32(int8(s[i]))) * 0x1B3
	}
	return h
}

// Java returns String.hashCode with its bits spread. A byte that is no part of valid UTF-8
// counts as one U+FFFD.
func Java(s string) uint32 {
	var h uint32
	for _, char := range s {
		if char > 0xFFFF {
			var lead rune
			lead, char = utf16.EncodeRune(char)
			h = 31*h + uint32(lead)
		}
		h = 31*h + uint32(char)
	}
	h ^= h>>20 ^ h>>12
	return h ^ h>>7 ^ h>>4
}
