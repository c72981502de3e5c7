package released_test

import (
	"strings"
	"testing"

	"github.com/chash/chash/ring"
	"github.com/chash/chash/test/support/hosts"
)

// Release 0.2.0 has all that 0.1.0 has, and these.
var (
	_ func(*ring.Snapshot, *ring.Snapshot, []int) (*ring.Change, error) = ring.ComparePaired

	_ interface{ SetLoadFloor(int) error } = (*ring.Ring)(nil)
	_ interface{ Hashes() []string }       = ring.LayoutInfo{}

	_ = map[ring.Options]bool{{MinRingSize: number, MaxRingSize: number}: true}
)

func TestEveryReleasedLayoutIsStillThere(t *testing.T) {
	const layouts = `ring slots nginx resty ketama spymemcached twemproxy jedis groupcache shards shards-legacy php-crc32
		python-sha1 java-stride haproxy varnish grpc envoy libmemcached php-memcache predis dalli`
	for name := range strings.FieldsSeq(layouts) {
		if _, err := ring.New(ring.Options{Layout: name}); err != nil {
			t.Error(err)
		}
	}
}

func TestTheSecondCABICompilesAndLinks(t *testing.T) {
	if got := hosts.Use(t, hosts.Link(t, "testdata/abi-0.2.0.c")); got != "chash_set_load_floor: 0\n" {
		t.Errorf("got %q", got)
	}
}
