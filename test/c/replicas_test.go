package c_test

import (
	"fmt"
	"testing"

	"github.com/chash/chash/ring"
	"github.com/chash/chash/test/support/vectors"
)

// The counts lie on both sides of where C changes its way of searching.
func TestManyReplicasAndALightZoneInCEqualGo(t *testing.T) {
	load(t)
	for _, options := range []ring.Options{{Points: 2}, {Layout: "rendezvous"}} {
		inGo, inC := twins(t, options)
		c, zones := vectors.Case{Nodes: vectors.Servers(10_000), Down: []int{0, 9}}, make([]string, 10_000)
		for i := range zones {
			c.Nodes[i].Weight, zones[i] = 3, fmt.Sprint(i%5/4)
		}
		c.Nodes[77].Weight, zones[77] = 1, "light"
		same(t, "set", nil, c.Reach(inC, false), nil, c.Reach(inGo, false))
		same(t, "zones", nil, inC.SetZones(zones), nil, inGo.SetZones(zones))
		for i, n := range []int{3, 32, 33, 65, 1249, 1250, 10_000} {
			sameLookups(t, inC, inGo.Snapshot(), []string{fmt.Sprint("key ", i)}, n)
		}
	}
}

// With a zone for each replica, C has a quicker search, whose set has room for 64 zones.
func TestEnoughZonesInCEqualGo(t *testing.T) {
	load(t)
	for _, layout := range ring.Layouts() {
		inGo, inC := twins(t, ring.Options{Layout: layout.Name})
		c, zones := vectors.Case{Nodes: vectors.Servers(70), Down: []int{1, 2, 40}}, make([]string, 70)
		same(t, "set", nil, c.Reach(inC, false), nil, c.Reach(inGo, false))
		for _, count := range []int{3, 32, 67} {
			for i := range zones {
				zones[i] = fmt.Sprint(i % count)
			}
			same(t, "zones", nil, inC.SetZones(zones), nil, inGo.SetZones(zones))
			for _, n := range []int{2, 3, 4, 31, 32} {
				sameLookups(t, inC, inGo.Snapshot(), vectors.Keys(40), n)
			}
		}
	}
}
