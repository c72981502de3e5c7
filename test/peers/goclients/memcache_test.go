//go:build peers

// Package goclients_test runs gomemcache and go-redis on real servers. It is a module of its own, so
// that our users depend on neither.
package goclients_test

import (
	"context"
	"errors"
	"net"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/bradfitz/gomemcache/memcache"

	"github.com/chash/chash/adapter"
	"github.com/chash/chash/ring"
	"github.com/chash/chash/test/support/hosts"
	"github.com/chash/chash/test/support/vectors"
)

const patience = 30 * time.Second

func startMemcached(t *testing.T) (address string) {
	address = hosts.FreeAddress(t)
	hosts.Serve(t, address, "memcached", "-u", "root", "-t", "1", "-l", address) // only root heeds -u
	return address
}

func connect(selector memcache.ServerSelector) *memcache.Client {
	client := memcache.NewFromSelector(selector)
	client.Timeout = patience
	return client
}

// held asks one server, without the adapter, which of the keys it has.
func held(t *testing.T, address string, keys []string) map[string]*memcache.Item {
	var server memcache.ServerList
	hosts.Check(t, server.SetServers(address))
	client := connect(&server)
	items, err := client.GetMulti(keys)
	hosts.Check(t, errors.Join(err, client.Close()))
	return items
}

func TestGomemcache(t *testing.T) {
	socket := filepath.Join(t.TempDir(), "s")
	hosts.Serve(t, socket, "memcached", "-u", "root", "-t", "1", "-s", socket)
	// The dialer stands in for DNS.
	addressOf := map[string]string{"a.test:11211": startMemcached(t), "b.test:11211": startMemcached(t), "c.test:11211": startMemcached(t), socket: socket}
	r, err := ring.New(ring.Options{}, ring.Nodes("a.test:11211", "b.test:11211", socket)...)
	hosts.Check(t, err)
	client, keys := connect(adapter.NewMemcacheSelector(r)), vectors.Keys(300)
	var dials atomic.Int32
	client.DialContext = func(ctx context.Context, network, name string) (net.Conn, error) {
		dials.Add(1)
		return new(net.Dialer).DialContext(ctx, network, addressOf[name])
	}

	fillAndCheck := func(step string) {
		hosts.Check(t, client.FlushAll())
		for _, key := range keys {
			hosts.Check(t, client.Set(&memcache.Item{Key: key, Value: []byte(step)}))
		}
		for _, node := range r.Snapshot().Nodes() {
			items := held(t, addressOf[node.Name], keys)
			for _, key := range keys {
				if owner, _ := r.Get(key); (items[key] != nil) != (owner == node.Name) {
					t.Fatalf("%s: %s owns %s, and %s has %v", step, owner, key, node.Name, items[key])
				}
			}
		}
	}
	fillAndCheck("at first")

	hosts.Check(t, client.Close())
	dials.Store(0)
	if items, err := client.GetMulti(keys); err != nil || len(items) != len(keys) || dials.Load() != 3 {
		t.Errorf("GetMulti found %d keys over %d connections: %v", len(items), dials.Load(), err)
	}

	hosts.Check(t, client.Close())
	addressOf["a.test:11211"], addressOf["c.test:11211"] = addressOf["c.test:11211"], addressOf["a.test:11211"]
	fillAndCheck("after a name has moved")
	hosts.Check(t, r.Set(ring.Nodes("c.test:11211", "b.test:11211", socket)))
	fillAndCheck("after a new list")
	hosts.Check(t, r.SetDown(socket, true))
	fillAndCheck("with a node down")
	hosts.Check(t, client.Close())
}
