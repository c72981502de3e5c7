package ring

import (
	"hash/crc32"
	"strings"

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
	afterStem, table := ^hashes.CRC32(stem), crc32.IEEETable
	var point uint32
	for i := range positions {
		state := afterStem ^ point
		for range 4 {
			state = table[byte(state)] ^ state>>8
		}
		point = ^state
		positions[i] = widen(point)
	}
}
