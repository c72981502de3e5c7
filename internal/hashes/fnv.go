package hashes

// These are FNV as memcached's clients have it: on signed bytes, and in 32 bits whatever the name.
var (
	FNV1a32 = narrow("fnv1a_32", func(s string) uint32 { return fnv1a(fnv32Basis, fnv32Prime, s) })
	FNV1a64 = narrow("fnv1a_64", func(s string) uint32 { return fnv1a(fnv64Basis, fnv64Prime, s) })
	FNV132  = narrow("fnv1_32", func(s string) uint32 { return fnv1(fnv32Basis, fnv32Prime, s) })
	FNV164  = narrow("fnv1_64", func(s string) uint32 { return fnv1(fnv64Basis, fnv64Prime, s) })
)

const (
	fnv32Basis, fnv32Prime = 0x811C9DC5, 0x01000193
	fnv64Basis, fnv64Prime = 0x84222325, 0x1B3
)

func signed(b byte) uint32 { return uint32(int8(b)) }

func fnv1a(h, prime uint32, s string) uint32 {
	for i := range len(s) {
		h = (h ^ signed(s[i])) * prime
	}
	return h
}

func fnv1(h, prime uint32, s string) uint32 {
	for i := range len(s) {
		h = h*prime ^ signed(s[i])
	}
	return h
}
