package hashes

import "unicode/utf16"

// Java is String.hashCode with its bits spread. A byte that is no part of valid UTF-8 counts as
// one U+FFFD.
var Java = narrow("java", func(s string) uint32 {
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
})
