// Package released_test holds the product to what each release offered. Nothing here may change or go.
package released_test

import (
	"errors"
	"iter"
	"testing"

	lua "github.com/yuin/gopher-lua"

	"github.com/chash/chash"
	chashlua "github.com/chash/chash/lua"
	"github.com/chash/chash/ring"
	"github.com/chash/chash/test/support/hosts"
)

var (
	_ func() string     = chash.Version
	_ func(*lua.LState) = chashlua.Preload

	_ func(uint64) error                                         = ring.CheckCount
	_ func(*ring.Snapshot, *ring.Snapshot) (*ring.Change, error) = ring.Compare
	_ func() []ring.LayoutInfo                                   = ring.Layouts
	_ func(ring.Options, ...ring.Node) (*ring.Ring, error)       = ring.New
	_ func(ring.Options, ring.Memory) (*ring.Table, error)       = ring.NewTable
	_ func(...string) []ring.Node                                = ring.Nodes
	_ func([]byte, ring.Memory) (*ring.Table, error)             = ring.OpenTable
	_ func(string) (ring.Options, error)                         = ring.ParseOptions
)

var _ interface {
	Acquire(string, float64, ...string) (string, error)
	Add(string, int) error
	Get(string) (string, error)
	GetBytes([]byte) (string, error)
	GetMany([]string, []string) ([]string, error)
	GetN(string, int) ([]string, error)
	Load(string) int
	Release(string) error
	Remove(string) error
	RemoveAt(int) error
	Set([]ring.Node) error
	SetDown(string, bool) error
	SetDownAt(int, bool) error
	Snapshot() *ring.Snapshot
} = (*ring.Ring)(nil)

var _ interface {
	Arcs() iter.Seq[ring.Arc]
	Down(int) bool
	Fingerprint() ring.Fingerprint
	Get(string) (string, error)
	GetMany([]string, []string) ([]string, error)
	GetN(string, int) ([]string, error)
	Hash(string) uint64
	Index(string) (int, error)
	IndexN([]int, string, int) ([]int, error)
	Locate(string) (int, error)
	Nodes() []ring.Node
	Options() ring.Options
	Points() iter.Seq2[uint64, int]
	Shares() []float64
	Stats() ring.Stats
	StatsOf([]float64) ring.Stats
} = (*ring.Snapshot)(nil)

var _ interface {
	Add(ring.Node) (*ring.Table, error)
	Block() []byte
	Len() int
	Origins() []int32
	Remove(int) (*ring.Table, error)
	Set([]ring.Node) (*ring.Table, error)
	Snapshot([]bool) *ring.Snapshot
} = (*ring.Table)(nil)

var _ interface {
	Exact() (ring.Movement, error)
	Key(string) (int, int, bool)
	MovedArcs() (iter.Seq2[ring.Arc, int], error)
	Origin(int) int
	Sample(iter.Seq[string]) ring.Movement
} = (*ring.Change)(nil)

// Users implement Memory, so it cannot grow either.
type memory interface {
	Alloc(int) []byte
	Free([]byte)
}

var (
	_ ring.Memory                  = memory(nil)
	_ memory                       = ring.Memory(nil)
	_ interface{ Share() float64 } = ring.Arc{}
	_ interface{ String() string } = ring.Fingerprint(1<<64 - 1)
	_ interface{ String() string } = ring.Options{}
	_ interface{ Unwrap() error }  = &ring.NodeError{}
	_ error                        = &ring.NodeError{}
)

// A struct may gain fields, as in Go's own promise, and these must stay comparable.
var (
	text   string
	number int
	share  float64
	flag   bool
	place  uint64

	_ = map[ring.Options]bool{{Layout: text, Hash: text, Points: number, Slots: number, HashTag: text}: true}
	_ = map[ring.Node]bool{{Name: text, Weight: number}: true}
	_ = map[ring.Arc]bool{{First: place, Last: place, Node: number}: true}
	_ = map[ring.Flow]bool{{From: number, To: number, Share: share}: true}
	_ = map[ring.NodeStats]bool{{Node: ring.Node{}, Down: flag, Points: number, Share: share, Fair: share}: true}
	_ = ring.LayoutInfo{Name: text, Summary: text, Options: []string{}, Weighted: flag, Unnamed: flag, Stable: flag}
	_ = ring.Movement{Moved: share, Least: share, Ideal: share, Modulo: share, Flows: []ring.Flow{}}
	_ = ring.NodeError{Index: number, Name: text, Err: error(nil)}
	_ = ring.Stats{Nodes: []ring.NodeStats{}, PeakToMean: share, Spread: share, Points: number, Bytes: number, Fingerprint: ring.Fingerprint(0)}
)

func TestTheGoConstantsAndErrors(t *testing.T) {
	// They are untyped, so they can be floats.
	limits := [...]float64{ring.MaxNodes, ring.MaxPoints, ring.MaxSlotsWeight, ring.MaxWeight, ring.MaxNameLength, ring.MaxFactor}
	if limits != [...]float64{100_000, 1 << 24, 1 << 28, 1_000_000, 1024, 1_000_000} {
		t.Errorf("the limits are %v", limits)
	}
	kinds := []error{
		ring.ErrEmpty, ring.ErrNoPoints, ring.ErrAllDown, ring.ErrInvalid, ring.ErrLimit, ring.ErrNotMember,
		ring.ErrNoMemory, ring.ErrIncomparable,
	}
	for i, kind := range kinds {
		for j, other := range kinds {
			if errors.Is(kind, other) != (i == j) {
				t.Errorf("%v and %v are mixed up", kind, other)
			}
		}
	}
}

func TestTheCABICompilesAndLinks(t *testing.T) {
	if got := hosts.Use(t, hosts.Link(t, "testdata/abi-0.1.0.c")); got != "27 functions\n" {
		t.Errorf("got %q", got)
	}
}
