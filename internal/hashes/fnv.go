package hashes

// FNV1a64 is twemproxy's fnv1a_64, which works in 32 bits on signed bytes.
var FNV1a64 = narrow("fnv1a_64", func(s string) uint32 {
	h := uint32(0x84222325)
	for i := range len(s) {
		h = (h ^ uint32(int8(s[i]))) * 0x1B3
	}
	return h
})
