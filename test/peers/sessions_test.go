//go:build peers

package peers

import (
	"encoding/json"
	"fmt"
	"net"
	"strings"
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

// Each handler in turn reads what the one before it left, on real memcached servers.
func TestSessionsPassBetweenTheRealHandlersAndTheExample(t *testing.T) {
	dice, weights := NewDice(t), map[string]int{}
	for range 3 + dice.IntN(4) {
		listener := dice.Listen(t, 11211)
		hosts.Check(t, listener.Close())
		address := listener.Addr().String()
		host, port, err := net.SplitHostPort(address)
		hosts.Check(t, err)
		hosts.Serve(t, address, "memcached", "-u", "nobody", "-t", "1", "-U", "0", "-l", host, "-p", port)
		weights[address] = 1 + dice.IntN(4)
	}
	servers, err := json.Marshal(weights)
	hosts.Check(t, err)

	for _, setting := range []string{
		"memcached.sess_consistent_hash_type=ketama", "memcached.sess_consistent_hash_type=ketama_weighted", "memcached.sess_prefix=app:",
		"memcache.session_redundancy=2", "memcache.session_redundancy=1", "memcache.session_redundancy=3", "memcache.hash_function=fnv",
	} {
		extension, _, _ := strings.Cut(setting, ".")
		ids := make([]string, 100)
		for i := range ids {
			ids[i] = fmt.Sprintf("%016x%016x", dice.Uint64(), dice.Uint64())
		}
		for _, step := range []struct{ side, finds, leaves string }{
			{"theirs", "-", "a"}, {"ours", "a", "b"}, {"theirs", "b", "c"}, {"ours", "c", ""},
			{"theirs", "-", ""}, {"ours", "-", "d"}, {"theirs", "d", ""}, {"ours", "-", ""},
		} {
			command := []string{"php", "-d", setting, "testdata/sessions.php", extension, step.side, step.leaves, string(servers)}
			if got := hosts.Use(t, append(command, ids...)...); got != strings.Repeat(step.finds, len(ids)) {
				t.Fatalf("%s on %s, %+v: got %.1000s", setting, servers, step, got)
			}
		}
	}
}
