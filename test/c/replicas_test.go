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
