package layout

import (
	"strconv"
	"strings"

	"github.com/chash/chash/internal/fault"
	"github.com/chash/chash/internal/hashes"
)

var (
	haproxy = haproxyFrom(func(id uint32) uint32 { return 4096 * id }, "haproxy",
		"HAProxy's `hash-type consistent`, but for the releases that need haproxy-3.0")
	haproxy30 = haproxyFrom(hashes.Avalanche, "haproxy-3.0",
		"haproxy as in HAProxy 3.0 to 3.2 before October 2025, Debian 13's included")
)

// haproxyFrom numbers a server's points from first. They come from its id, which is its variant,
// and not from its name.
func haproxyFrom(first func(id uint32) uint32, name, summary string) Layout {
	return Layout{
		Name:     name,
		Summary:  summary,
		Unstable: true,
		Shape:    Shape{Nearest: true, LosersServe: true},
		choices: named(hashes.SDBMAvalanche, hashes.SDBM, hashes.DJB2, hashes.DJB2Avalanche,
			hashes.WT6, hashes.WT6Avalanche, hashes.CRC32, hashes.CRC32Avalanche),
		weights:   weightRule{heaviest: 256},
		collision: firstListed,
		count:     perWeight(16),
		survey:    numberServers,
		points: func(c candidate, positions []uint64) {
			start := first(c.variant)
			for i := range positions {
				positions[i] = hashes.Widen(hashes.Avalanche(start + uint32(i)))
			}
		},
	}
}

// numberServers gives a server with no explicit id its place in the list, or the next that is free.
func numberServers(p *Plan) error {
	holders := map[uint32]string{}
	for i, node := range p.Nodes {
		id, err := explicitID(node.Name)
		if holder, taken := holders[id]; taken {
			err = fault.Invalid("its id, %d, is that of %s too", id, fault.Quote(holder))
		}
		if err != nil {
			return fault.InNode{Index: i, Err: err}
		}
		if p.variants[i] = id; id != 0 {
			holders[id] = node.Name
		}
	}
	counter := uint32(1)
	for i, id := range p.variants {
		if id == 0 {
			for holders[counter] != "" {
				counter++
			}
			p.variants[i] = counter
		}
		counter++
	}
	return nil
}

// explicitID returns the 7 of "web=7", or 0 for a name with no such ending.
func explicitID(name string) (uint32, error) {
	stem := strings.TrimRight(name, "0123456789")
	if stem == name || !strings.HasSuffix(stem, "=") {
		return 0, nil
	}
	id, err := strconv.ParseUint(name[len(stem):], 10, 31)
	if err != nil || id == 0 {
		return 0, fault.Invalid("the id after its = must be from 1 to %d", 1<<31-1)
	}
	return uint32(id), nil
}
