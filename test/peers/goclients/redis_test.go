//go:build peers

package goclients_test

import (
	"context"
	"fmt"
	"net"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/chash/chash/adapter"
	"github.com/chash/chash/ring"
	"github.com/chash/chash/test/peers"
	"github.com/chash/chash/test/support/hosts"
)

// startRedises returns each server's address, and a client that reaches it without a ring.
func startRedises(t *testing.T, count int) (addresses []string, clients []*redis.Client) {
	for range count {
		address := hosts.FreeAddress(t)
		host, port, err := net.SplitHostPort(address)
		hosts.Check(t, err)
		hosts.Serve(t, address, "redis-server", "--bind", host, "--port", port, "--save", "", "--dir", t.TempDir())
		client := redis.NewClient(&redis.Options{Addr: address, ReadTimeout: patience})
		t.Cleanup(func() { hosts.Check(t, client.Close()) })
		addresses, clients = append(addresses, address), append(clients, client)
	}
	return addresses, clients
}

// judge writes the trial's keys through a Ring, and asks the servers who has each.
func judge(t *testing.T, trial peers.Trial, shards *redis.Ring, servers []*redis.Client) {
	t.Helper()
	_, err := shards.Pipelined(t.Context(), func(pipeline redis.Pipeliner) error {
		for _, key := range trial.Keys {
			pipeline.Set(t.Context(), key, "", 0)
		}
		return nil
	})
	hosts.Check(t, err)
	places := map[string]string{}
	for place, server := range servers {
		keys, err := server.Keys(t.Context(), "*").Result()
		hosts.Check(t, err)
		hosts.Check(t, server.FlushAll(t.Context()).Err())
		for _, key := range keys {
			places[key] += strconv.Itoa(place)
		}
	}
	trial.Judge(t, func(key int) string { return places[trial.Keys[key]] })
}

// addressesByName gives each node the server at its place.
func addressesByName(nodes []ring.Node, addresses []string) map[string]string {
	byName := map[string]string{}
	for place, node := range nodes {
		byName[node.Name] = addresses[place]
	}
	return byName
}

// newRing uses go-redis's own hash if it is given none. The shards that fail their heartbeat go down.
func newRing(nodes []ring.Node, addresses []string, fails func(place int) bool, hash *adapter.RedisHash) *redis.Ring {
	options := &redis.RingOptions{Addrs: addressesByName(nodes, addresses), ReadTimeout: patience, HeartbeatFrequency: 2 * time.Millisecond}
	options.HeartbeatFn = func(_ context.Context, shard *redis.Client) bool {
		return !fails(slices.Index(addresses, shard.Options().Addr))
	}
	if hash != nil {
		options.NewConsistentHash = func(shards []string) redis.ConsistentHash { return hash.Over(shards) }
	}
	return redis.NewRing(options)
}

func awaitShards(t *testing.T, shards *redis.Ring, count int) {
	hosts.Await(t, fmt.Sprint(count, " live shards"), func() bool { return shards.Len() == count })
}

func TestRendezvousIsGoRedisOwnRing(t *testing.T) {
	dice := peers.NewDice(t)
	addresses, servers := startRedises(t, 9)
	for range 30 {
		trial := peers.Trial{Options: ring.Options{Layout: "rendezvous", HashTag: "{}"}, Keys: dice.Keys(peers.AnyByte, 300)}
		for place, name := range dice.Keys(peers.AnyByte, 60)[:1+dice.IntN(len(servers))] {
			trial.Nodes = append(trial.Nodes, ring.Node{Name: name + strconv.Itoa(place), Weight: 1})
		}
		trial.Down = dice.Down(len(trial.Nodes))
		shards := newRing(trial.Nodes, addresses, trial.IsDown, nil)
		awaitShards(t, shards, len(trial.Nodes)-len(trial.Down))
		judge(t, trial, shards, servers)
		hosts.Check(t, shards.Close())
	}
}

func TestGoRedisInEveryLayout(t *testing.T) {
	dice := peers.NewDice(t)
	addresses, servers := startRedises(t, 5)
	for _, layout := range ring.Layouts() {
		// go-redis hands over only a key's tag, so our side must cut it too.
		trial := peers.Trial{Options: ring.Options{Layout: layout.Name, HashTag: "{}"}, Nodes: ring.Nodes("a", "b", "c", "d"), Keys: dice.Keys(peers.AnyByte, 300)}
		hash, err := adapter.NewRedisHash(ring.Options{Layout: layout.Name})
		hosts.Check(t, err)
		shards := newRing(trial.Nodes, addresses, trial.IsDown, hash)
		judge(t, trial, shards, servers)

		trial.Nodes = ring.Nodes("a", "c", "d", "e", "f") // c and d get other addresses
		shards.SetAddrs(addressesByName(trial.Nodes, addresses))
		judge(t, trial, shards, servers)
		hosts.Check(t, shards.Close())

		dice.Shuffle(len(trial.Nodes), func(i, j int) { trial.Nodes[i], trial.Nodes[j] = trial.Nodes[j], trial.Nodes[i] })
		if layout.Weighted {
			trial.Nodes[0].Weight = 3
		}
		hash, err = adapter.NewRedisHash(ring.Options{Layout: layout.Name}, trial.Nodes...)
		hosts.Check(t, err)
		var failing atomic.Bool
		shards = newRing(trial.Nodes, addresses, func(place int) bool { return place == 1 && failing.Load() }, hash)
		for _, trial.Down = range [][]int{{1}, nil} {
			failing.Store(trial.Down != nil)
			awaitShards(t, shards, len(trial.Nodes)-len(trial.Down))
			judge(t, trial, shards, servers)
		}
		hosts.Check(t, shards.Close())
	}
}
