package c_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/chash/chash/ring"
	"github.com/chash/chash/test/support/hosts"
	"github.com/chash/chash/test/support/vectors"
)

func TestKetamaEqualsLibmemcached(t *testing.T) {
	load(t)
	program := hosts.Compile(t, "testdata/libmemcached.c", "-lmemcached")
	random, keys := rand.New(rand.NewPCG(7, 8)), vectors.Keys(500)
	for count := 1; count <= 100; count++ {
		heaviest := []int{1, 3, 1000}[random.IntN(3)]
		var nodes []ring.Node
		var servers []string
		for i := range count {
			host, port := fmt.Sprintf("10.%d.%d.%d", random.IntN(256), random.IntN(256), i), strconv.Itoa(11211+random.IntN(2))
			nodes = append(nodes, ring.Node{Name: host + ":" + port, Weight: random.IntN(heaviest + 1)})
			servers = append(servers, host, port, strconv.Itoa(nodes[i].Weight))
		}
		inGo, inC := twins(t, ring.Options{Layout: "ketama"})
		same(t, "set", nil, inC.Set(nodes), nil, inGo.Set(nodes))
		owners, err := inC.IndexMany(keys)
		hosts.Check(t, err)
		theirs := strings.Fields(hosts.Run(t, hosts.Command{Args: slices.Concat([]string{program}, servers, []string{"--"}, keys)}))
		for i, key := range keys {
			if name, _ := inGo.Get(key); theirs[i] != strconv.Itoa(owners[i]) || name != nodes[owners[i]].Name {
				t.Fatalf("%v: %q goes to %s in libmemcached, %d in C and %s in Go", nodes, key, theirs[i], owners[i], name)
			}
		}
	}
}
