// Package c_test tests libchash.so through its C ABI.
package c_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/chash/chash/ring"
	"github.com/chash/chash/test/support/cabi"
	"github.com/chash/chash/test/support/hosts"
	"github.com/chash/chash/test/support/vectors"
)

func TestMain(m *testing.M) { os.Exit(vectors.RunSeeded(m)) }

func load(t testing.TB) { hosts.Check(t, cabi.Load(hosts.Library(t))) }

type failer interface {
	Fatalf(format string, args ...any)
	Cleanup(func())
}

// twins returns an empty ring in Go and another in C.
func twins(t failer, options ring.Options) (*ring.Ring, cabi.Ring) {
	inGo, goErr := ring.New(options)
	inC, cErr := cabi.New(options)
	if goErr != nil || cErr != nil {
		t.Fatalf("%v: Go: %v; C: %v", options, goErr, cErr)
	}
	t.Cleanup(inC.Free)
	return inGo, inC
}

func TestVectors(t *testing.T) {
	load(t)
	for _, c := range vectors.All(t) {
		for _, stepwise := range []bool{false, true} {
			_, r := twins(t, c.Options)
			hosts.Check(t, c.Reach(r, stepwise))
			if batch, err := r.IndexMany(c.Keys); err != nil || !slices.Equal(batch, c.Owners) {
				t.Errorf("%s: the batch differs (%v)", c.Title, err)
			}
			for i, key := range c.Keys {
				if got, err := r.Index(key); err != nil || got != c.Owners[i] {
					t.Fatalf("%s: %q went to node %d (%v), want %d", c.Title, key, got, err, c.Owners[i])
				}
			}
		}
	}
}

func TestHashesAtEveryLengthAndAlignment(t *testing.T) {
	load(t)
	random := rand.New(rand.NewPCG(1, 2))
	var noise, nearlyUTF8 []byte
	for range 400 {
		noise = append(noise, byte(random.Uint32()))
		nearlyUTF8 = append(nearlyUTF8, "a\x7f\x80\x8f\x90\x9f\xa0\xbf\xc0\xc2\xdf\xe0\xed\xef\xf0\xf4\xf5"[random.IntN(17)])
	}
	for _, options := range vectors.EveryHash() {
		inGo, inC := twins(t, options)
		for _, text := range []string{string(noise), string(nearlyUTF8)} {
			for length := 0; length <= 300; length++ {
				for start := range 9 {
					key := text[start : start+length]
					if got, want := inC.Hash(key), inGo.Snapshot().Hash(key); got != want {
						t.Fatalf("%v: %q hashes to %x in C, %x in Go", options, key, got, want)
					}
				}
			}
		}
	}
}

// same holds C to Go's result or, if Go failed, to Go's message.
func same(t failer, what string, got any, gotErr error, want any, wantErr error) {
	if fmt.Sprint(gotErr) != fmt.Sprint(wantErr) || wantErr == nil && fmt.Sprint(got) != fmt.Sprint(want) {
		t.Fatalf("%s: C gives %v, %v; Go gives %v, %v", what, got, gotErr, want, wantErr)
	}
}

func drawChange(t *rapid.T, layout ring.LayoutInfo, members int) func(vectors.Editor) error {
	switch kind := rapid.IntRange(0, 6).Draw(t, "change"); {
	case kind == 0 && members > 0:
		index := rapid.IntRange(0, members-1).Draw(t, "remove")
		return func(r vectors.Editor) error { return r.RemoveAt(index) }
	case kind == 1 && members > 0:
		index, down := rapid.IntRange(0, members-1).Draw(t, "mark"), !rapid.Bool().Draw(t, "up")
		return func(r vectors.Editor) error { return r.SetDownAt(index, down) }
	case kind == 2:
		node := vectors.DrawNode(t, ring.LayoutInfo{Weighted: true, Unnamed: true}) // it may be refused
		return func(r vectors.Editor) error { return r.Add(node.Name, node.Weight) }
	case kind >= 5 && members > 0:
		zones := vectors.DrawZones(t, members)
		return func(r vectors.Editor) error { return r.SetZones(zones) }
	default:
		nodes := vectors.DrawNodes(t, layout)
		return func(r vectors.Editor) error { return r.Set(nodes) }
	}
}

func sameLookups(t failer, inC cabi.Ring, s *ring.Snapshot, keys []string, replicas int) {
	var owners []int
	var failure error
	for _, key := range keys {
		got, gotErr := inC.Index(key)
		want, wantErr := s.Index(key)
		same(t, fmt.Sprintf("get %q", key), got, gotErr, want, wantErr)
		got, gotErr = inC.Locate(key)
		point, pointErr := s.Locate(key)
		same(t, fmt.Sprintf("locate %q", key), got, gotErr, point, pointErr)
		owners, failure = append(owners, want), wantErr
		gotN, gotErr := inC.IndexN(key, replicas)
		wantN, wantErr := s.IndexN(nil, key, replicas)
		same(t, fmt.Sprintf("get_n %q", key), gotN, gotErr, wantN, wantErr)
		gotN, gotErr = inC.IndexAcrossZones(key, replicas)
		wantN, wantErr = s.IndexAcrossZones(nil, key, replicas)
		same(t, fmt.Sprintf("get_across_zones %q", key), gotN, gotErr, wantN, wantErr)
	}
	batch, err := inC.IndexMany(keys)
	same(t, "batch", batch, err, owners, failure)
}

func cEqualsGo(t *rapid.T, layout ring.LayoutInfo) {
	inGo, inC := twins(t, vectors.DrawOptions(t, layout))
	keys := vectors.DrawKeys(t)
	for range rapid.IntRange(1, 8).Draw(t, "changes") {
		change := drawChange(t, layout, len(inC.Nodes()))
		same(t, "change", nil, change(inC), nil, change(inGo))
		s := inGo.Snapshot()
		same(t, "nodes", inC.Nodes(), nil, s.Nodes(), nil)
		same(t, "fingerprint", inC.Fingerprint(), nil, s.Fingerprint(), nil)
		shares, err := inC.Shares()
		same(t, "shares", shares, err, s.Shares(), nil)
	}
	index := 0
	for hash, node := range inGo.Snapshot().Points() {
		if index%16 == 0 {
			gotHash, gotNode := inC.Point(index)
			same(t, "point", []any{gotHash, gotNode}, nil, []any{hash, node}, nil)
		}
		index++
	}
	sameLookups(t, inC, inGo.Snapshot(), keys, rapid.IntRange(0, 9).Draw(t, "replicas"))
}

func TestCEqualsGo(t *testing.T) {
	load(t)
	for _, layout := range ring.Layouts() {
		t.Run(layout.Name, rapid.MakeCheck(func(t *rapid.T) { cEqualsGo(t, layout) }))
	}
}

func TestCEqualsGoOnLargeAndClusteredRings(t *testing.T) {
	load(t)
	for _, layout := range []string{"ring", "slots", "java-stride", "shards-legacy", "haproxy", "varnish", "grpc", "dalli", "php-memcache", "rendezvous"} {
		inGo, inC := twins(t, ring.Options{Layout: layout})
		c := vectors.Case{Nodes: vectors.Servers(300), Down: []int{0, 7, 299}}
		same(t, "set", nil, c.Reach(inC, false), nil, c.Reach(inGo, false))
		zones := slices.Repeat([]string{"a", "a", "b", "a", "c", "a", "b", "", "a", "b"}, 30)
		same(t, "zones", nil, inC.SetZones(zones), nil, inGo.SetZones(zones))
		sameLookups(t, inC, inGo.Snapshot(), vectors.Keys(300), 40)
	}
}

func TestBoundedLoadsInCEqualGo(t *testing.T) {
	load(t)
	rapid.Check(t, func(t *rapid.T) {
		inGo, inC := twins(t, ring.Options{Layout: rapid.SampledFrom([]string{"ring", "ketama", "shards", "haproxy", "predis", "rendezvous"}).Draw(t, "layout")})
		c := vectors.Case{Nodes: append(vectors.DrawNodes(t, ring.LayoutInfo{Weighted: true}), vectors.Servers(1)...)}
		c.Down = rapid.SliceOfN(rapid.IntRange(0, len(c.Nodes)-1), 0, 2).Draw(t, "down")
		same(t, "set", nil, c.Reach(inC, false), nil, c.Reach(inGo, false))
		factor := rapid.SampledFrom([]float64{1, 1.1, 1.25, 2, 0.5}).Draw(t, "factor")
		floor := rapid.IntRange(-1, 4).Draw(t, "floor")
		same(t, "floor", nil, inC.SetLoadFloor(floor), nil, inGo.SetLoadFloor(floor))
		for step := range 60 {
			index := rapid.IntRange(0, len(c.Nodes)-1).Draw(t, "node")
			if step%4 == 3 {
				same(t, "release", nil, inC.Release(index), nil, inGo.Release(c.Nodes[index].Name))
				continue
			}
			skips := step % 3
			got, gotErr := inC.Acquire("hot", factor, []int{index, index}[:skips])
			want, wantErr := inGo.Acquire("hot", factor, slices.Repeat([]string{c.Nodes[index].Name}, skips)...)
			same(t, "acquire", c.Nodes[max(got, 0)].Name, gotErr, want, wantErr)
		}
	})
}

func FuzzChanges(f *testing.F) {
	load(f)
	for seed := range byte(8) {
		choices := make([]byte, 8192)
		_, _ = rand.NewChaCha8([32]byte{seed}).Read(choices) // it never fails
		f.Add(choices)
	}
	f.Fuzz(rapid.MakeFuzz(func(t *rapid.T) { cEqualsGo(t, rapid.SampledFrom(ring.Layouts()).Draw(t, "layout")) }))
}

func FuzzKeys(f *testing.F) {
	load(f)
	var inGo []*ring.Ring
	var inC []cabi.Ring
	for _, options := range vectors.EveryHash() {
		for _, options.HashTag = range []string{"", "{}"} {
			g, c := twins(f, options)
			same(f, "set", nil, c.Set(vectors.Servers(5)), nil, g.Set(vectors.Servers(5)))
			inGo, inC = append(inGo, g), append(inC, c)
		}
	}
	for _, key := range []string{"", "a{b}c", "{}{b}", "\x00a", "\xf0\x9f\x98\x80\xed\xa0\x80"} {
		f.Add(key)
	}
	f.Fuzz(func(t *testing.T, key string) {
		for i, c := range inC {
			same(t, "hash", c.Hash(key), nil, inGo[i].Snapshot().Hash(key), nil)
			sameLookups(t, c, inGo[i].Snapshot(), []string{key}, 2)
		}
	})
}
