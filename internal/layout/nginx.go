package layout

import (
	"strings"

	"github.com/chash/chash/internal/hashes"
)

var nginx = Layout{
	Name:      "nginx",
	Summary:   "nginx's `hash $key consistent`",
	hash:      hashes.CRC32,
	collision: firstListed,
	count:     perWeight(160),
	points:    func(c candidate, positions []uint64) { hashes.CRCChain(nginxStem(c.Name), positions) },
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
