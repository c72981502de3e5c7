package hashes

import "math/bits"

// These are HAProxy's functions, each with and without its avalanche.
var (
	SDBM, SDBMAvalanche = narrow("sdbm", sdbm), avalanched("sdbm", sdbm)
	DJB2, DJB2Avalanche = narrow("djb2", djb2), avalanched("djb2", djb2)
	WT6, WT6Avalanche   = narrow("wt6", wt6), avalanched("wt6", wt6)
	CRC32Avalanche      = avalanched("crc32", sumCRC32)
)

func avalanched(name string, sum func(string) uint32) *Func {
	return narrow(name+"+avalanche", func(s string) uint32 { return Avalanche(sum(s)) })
}

// Avalanche is HAProxy's mixing of a word, which is one to one.
func Avalanche(x uint32) uint32 {
	x = 4097*x + 0x7ED55D16
	x ^= x>>19 ^ 0xC761C23C
	x = 33*x + 0x165667B1
	x = (x + 0xD3A2646C) ^ 512*x
	x = 9*x + 0xFD7046C5
	x ^= x>>16 ^ 0xB55A4F09
	return 0xC0000001 * x
}

func polynomial(h, base uint32, s string) uint32 {
	for i := range len(s) {
		h = h*base + uint32(s[i])
	}
	return h
}

func sdbm(s string) uint32 { return polynomial(0, 65599, s) }
func djb2(s string) uint32 { return polynomial(5381, 33, s) }

func wt6(s string) uint32 {
	p, q, turnP, turnQ := uint32(0xA53C965A), uint32(0x5CA6953A), 6, 18
	for i := range len(s) {
		p, q = bits.RotateLeft32(^(q+uint32(s[i])), turnP), bits.RotateLeft32(^(p^uint32(s[i])), turnQ)
		turns := int(uint16(p>>16 ^ q))
		turnP, turnQ = turns%32, turns>>11
	}
	return p ^ q
}
