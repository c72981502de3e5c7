package bench

import (
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/cespare/xxhash/v2"
	jump "github.com/dgryski/go-jump"
	rendezvous "github.com/dgryski/go-rendezvous"
	"github.com/golang/groupcache/consistenthash"
	"github.com/serialx/hashring"

	"github.com/chash/chash/ring"
	"github.com/chash/chash/test/support/hosts"
	"github.com/chash/chash/test/support/vectors"
)

const goTable = "Go, ns a key"

func init() {
	aim(
		faster(goTable, "1,000", "`ring`", 1.5),
		faster(goTable, "10,000", "`ring`", 1.5),
		target{goTable, "100", "groupcache", "`ring`", 8, false},
		target{goTable, "100", "go-jump with xxhash", "`ring`", 2.5, false},
		target{goTable, "10,000", "go-jump with xxhash", "`ring`", 1.3, false},
		target{changeTable, "build", "groupcache", "`ring` in Go", 10, false},
	)
}

// sink takes every result, so that no work is optimised away.
var sink int

func serverNames(count int) (names []string) {
	for _, node := range vectors.Servers(count) {
		names = append(names, node.Name)
	}
	return names
}

func newRing(b *testing.B, layout string, nodes int) *ring.Ring {
	r, err := ring.New(ring.Options{Layout: layout}, vectors.Servers(nodes)...)
	hosts.Check(b, err)
	return r
}

// newGroupcache has as many points as the default ring.
func newGroupcache(names []string) *consistenthash.Map {
	peer := consistenthash.New(160, nil)
	peer.Add(names...)
	return peer
}

func newHashring(names []string) *hashring.HashRing {
	weights := map[string]int{}
	for _, name := range names {
		weights[name] = 160
	}
	return hashring.NewWithWeights(weights)
}

type contender struct {
	row string
	run func(keys []string)
}

func oneByOne(row string, get func(string) (string, error)) contender {
	return contender{row, func(keys []string) {
		total := 0
		for _, key := range keys {
			name, _ := get(key)
			total += len(name)
		}
		sink += total
	}}
}

func goPeers(nodes int) []contender {
	names := serverNames(nodes)
	groupcache, serialx, highest := newGroupcache(names), newHashring(names), rendezvous.New(names, xxhash.Sum64String)
	return []contender{
		oneByOne("groupcache", func(key string) (string, error) { return groupcache.Get(key), nil }),
		oneByOne("serialx/hashring", func(key string) (string, error) {
			name, _ := serialx.GetNode(key)
			return name, nil
		}),
		oneByOne("go-rendezvous with xxhash", func(key string) (string, error) { return highest.Lookup(key), nil }),
		oneByOne("go-jump with xxhash", func(key string) (string, error) { return names[jump.Hash(xxhash.Sum64String(key), nodes)], nil }),
	}
}

func timed(work func()) time.Duration {
	start := time.Now()
	work()
	return time.Since(start)
}

// ringTimes builds hosts/ringtimes against the package in a checkout.
func ringTimes(b *testing.B, checkout string) string {
	dir := b.TempDir()
	source, program := hosts.WriteFile(b, dir, "main.go", hosts.ReadFile(b, "hosts/ringtimes/main.go")), dir+"/ringtimes"
	hosts.Run(b, hosts.Command{Args: []string{"go", "build", "-o", program, source}, Dir: checkout})
	return program
}

func BenchmarkGo(b *testing.B) {
	ours, released := ringTimes(b, hosts.Path(".")), ringTimes(b, hosts.Release(b, "0.1.0"))
	peers := map[int][]contender{}
	for w, arguments := range spreadOut(b) {
		for _, run := range [][2]string{{ours, ""}, {released, inRelease}} {
			tableOf(goTable).addLines(b, w.column, hosts.Use(b, slices.Concat(run[:1], arguments, run[1:])...))
		}
		if peers[w.nodes] == nil {
			peers[w.nodes] = goPeers(w.nodes)
		}
		takeTurns(tableOf(goTable), w, peers[w.nodes]...)
	}
}

// takeTurns times the rounds of one pass.
func takeTurns(t *table, w workload, contenders ...contender) {
	runtime.GC()
	for _, c := range slices.Repeat(contenders, rounds/passes) {
		c.run(w.keys) // warms the caches
		t.add(c.row, w.column, float64(timed(func() { c.run(w.keys) }))/float64(len(w.keys)))
	}
}

func BenchmarkGoChanges(b *testing.B) {
	names := serverNames(1000)
	record := func(row, column string, work func()) {
		runtime.GC()
		tableOf(changeTable).add(row, column, timed(work).Seconds()*1000)
	}
	for range rounds {
		for _, layout := range []string{"ring", "slots"} {
			var ours *ring.Ring
			row := "`" + layout + "` in Go"
			record(row, "build", func() { ours = newRing(b, layout, len(names)) })
			record(row, "add one", func() { hosts.Check(b, ours.Add("guest", 1)) })
			record(row, "remove one", func() { hosts.Check(b, ours.Remove(names[500])) })
		}
		var peer *consistenthash.Map
		record("groupcache", "build", func() { peer = newGroupcache(names) })
		record("groupcache", "add one", func() { peer.Add("guest") })
		sink += len(peer.Get("k"))
	}
}

func BenchmarkBalance(b *testing.B) {
	for _, layout := range ring.Layouts() {
		for _, w := range workloads()[:3] {
			stats := newRing(b, layout.Name, w.nodes).Snapshot().Stats()
			tableOf("Peak-to-mean").add("`"+layout.Name+"`", w.column, stats.PeakToMean)
		}
	}
}
