package hashes

import (
	"hash/crc32"
	"sync"
)

// CRC32 is the IEEE 802.3 checksum.
var CRC32 = narrow("crc32", sumCRC32)

func sumCRC32(s string) uint32 { return crc32.ChecksumIEEE(view(s)) }

// CRCChain makes each position from the CRC-32 of the stem and the CRC before it, which is at first 0.
func CRCChain(stem string, positions []uint64) {
	afterStem, effects := ^sumCRC32(stem), crcEffects()
	var point uint32
	for i := range positions {
		word := afterStem ^ point
		point = ^(effects[0][byte(word)] ^ effects[1][byte(word>>8)] ^ effects[2][byte(word>>16)] ^ effects[3][word>>24])
		positions[i] = Widen(point)
	}
}

// crcEffects gives what each byte of a word adds to a CRC, so that the four need not wait in turn.
var crcEffects = sync.OnceValue(func() *[4][256]uint32 {
	effects := [4][256]uint32{3: *crc32.IEEETable}
	for place := 2; place >= 0; place-- {
		for value, later := range effects[place+1] {
			effects[place][value] = crc32.IEEETable[byte(later)] ^ later>>8
		}
	}
	return &effects
})
