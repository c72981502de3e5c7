package ring

import (
	"hash/crc32"
	"strings"
	"sync"

	"github.com/chash/chash/internal/hashes"
)

var nginxLayout = layout{
	name:      "nginx",
	summary:   "nginx's `hash $key consistent`",
	hash:      hashCRC32,
	collision: firstListed,
	count:     perWeight(160),
	points:    func(c candidate, positions []uint64) { crcChain(nginxStem(c.Name), positions) },
}

// nginxStem returns the address's host and port with a zero byte between them.
func nginxStem(address string) string {
	const unix = "unix:"
	if len(address) >= len(unix) && strings.EqualFold(address[:len(unix)], unix) {
		return address[len(unix):] + "\x00"
	}
	beforePort := strings.TrimRight(address, "0123456789")
	if host, found := strings.CutSuffix(beforePort, ":"); found {
		return host + "\x00" + address[len(beforePort):]
	}
	return address + "\x00"
}

// crcChain makes each point the CRC-32 of the stem and the point before it.
func crcChain(stem string, positions []uint64) {
	afterStem, effects := ^hashes.CRC32(stem), crcEffects()
	var point uint32
	for i := range positions {
		word := afterStem ^ point
		point = ^(effects[0][byte(word)] ^ effects[1][byte(word>>8)] ^ effects[2][byte(word>>16)] ^ effects[3][word>>24])
		positions[i] = widen(point)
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
