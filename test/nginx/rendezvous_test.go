package nginx_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/chash/chash/ring"
	"github.com/chash/chash/test/support/hosts"
	"github.com/chash/chash/test/support/vectors"
)

// byScore starts a pool over backends of weights 1, 2 and so on, and returns it with its ring in Go.
func byScore(t *testing.T, backends []*backend, settings string) (*hosts.Nginx, *ring.Ring) {
	r, err := ring.New(ring.Options{Layout: "rendezvous"})
	hosts.Check(t, err)
	var nodes string
	for i, b := range backends {
		nodes += fmt.Sprintf("{ name = %q, address = %q, weight = %d },", b.name, b.address, i+1)
		hosts.Check(t, r.Add(b.name, i+1))
	}
	return hosts.StartNginx(t, balancedOver("{"+nodes+"}", `layout = "rendezvous", `+settings, 1)), r
}

func TestARendezvousPoolFollowsChanges(t *testing.T) {
	t.Parallel()
	n, r := byScore(t, startBackends(t, 5), "")
	wantRoutedAs(t, n, r)
	change(n, `down("e")`)
	hosts.Check(t, r.SetDown("e", true))
	wantRoutedAs(t, n, r)
	change(n, `remove("b")`)
	hosts.Check(t, r.Remove("b"))
	wantRoutedAs(t, n, r)
}

func TestARendezvousPoolRetriesInTheOrderOfSuccession(t *testing.T) {
	t.Parallel()
	backends := startBackends(t, 6)
	n, r := byScore(t, backends, "max_fails = 0")
	for _, b := range backends[1:] {
		b.dropping.Store(true)
	}
	for _, key := range vectors.Keys(20) {
		order, err := r.GetN(key, len(backends))
		hosts.Check(t, err)
		var want []string
		for _, name := range order[:slices.Index(order, "a")+1] {
			want = append(want, named(backends, name).address)
		}
		wantEqual(t, key, fmt.Sprint(attempts(n.Get("/?key="+key))), fmt.Sprint(want))
	}
}

func TestARendezvousPoolBoundsAHotKey(t *testing.T) {
	t.Parallel()
	backends := startBackends(t, 4)
	n, r := byScore(t, backends, "balance_factor = 1.25")
	const requests = 12
	defer hold(t, n, backends, "hot", requests)()
	for range requests {
		_, err := r.Acquire("hot", 1.25)
		hosts.Check(t, err)
	}
	for _, b := range backends {
		wantEqual(t, "held by "+b.name, int(countHeld([]*backend{b})), r.Load(b.name))
	}
}
