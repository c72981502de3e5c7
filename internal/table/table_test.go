package table

import (
	"math"
	"slices"
	"strconv"
	"testing"

	"github.com/chash/chash/internal/hashes"
)

// listed is a plan of one node for each list of positions, where the first listed wins.
type listed struct {
	Plan
	positions [][]uint64
}

func (listed) Fingerprint() uint64                   { return 0 }
func (l listed) Len() int                            { return len(l.positions) }
func (listed) Member(node int) (string, int, int)    { return strconv.Itoa(node), 1, 1 }
func (listed) Variant(int) uint32                    { return 0 }
func (listed) Precedence(a, b int) int               { return a - b }
func (l listed) Count(node int) uint32               { return uint32(len(l.positions[node])) }
func (l listed) Points(node int, positions []uint64) { copy(positions, l.positions[node]) }
func (listed) Slots() uint32                         { return 0 }

func build(t *testing.T, hash *hashes.Func, shape Shape, positions ...[]uint64) *Table {
	table, err := Build(Rule{Hash: hash, Shape: shape}, listed{positions: positions}, nil, slices.Repeat([]int32{-1}, len(positions)), GoMemory{})
	if err != nil {
		t.Fatal(err)
	}
	return table
}

func TestTheHeaderFitsBeforeTheFirstArray(t *testing.T) {
	if size := sizeOf[header](); size > firstArrayAt {
		t.Errorf("the header takes %d bytes", size)
	}
}

// The points differ in their last bits alone, and lie on both sides of the edges of sectors and
// lines, in crowds of every size about that of a line.
func TestPointsThatLanesCannotTellApart(t *testing.T) {
	for crowd := range uint64(20) {
		lists := make([][]uint64, 3)
		var sorted []uint64
		for _, edge := range []uint64{0, 1 << 61, 1 << 63, math.MaxUint64 / 3} {
			for i := range crowd + 1 {
				position := edge + 2*i - crowd
				lists[i%3], sorted = append(lists[i%3], position), append(sorted, position)
			}
		}
		slices.Sort(sorted)
		table := build(t, hashes.Murmur64B, Shape{}, lists...)
		for i, point := range sorted {
			if got := table.position(uint32(i)); got != point {
				t.Fatalf("crowds of %d: point %d is at %x, want %x", crowd, i, got, point)
			}
			for _, position := range []uint64{point - 1<<40, point - 1, point, point + 1, point + 1<<40} {
				want, _ := slices.BinarySearch(sorted, position)
				if got := table.locate(position); int(got) != want%len(sorted) {
					t.Fatalf("crowds of %d: %x finds point %d, want %d", crowd, position, got, want)
				}
			}
		}
	}
}

// Similar names put java-stride's points in one line by the hundred. To show that a search does not
// scan them, entries that halving would not read are made to lie.
func TestCrowdedLinesAreHalvedNotScanned(t *testing.T) {
	positions := make([]uint64, 1000)
	for i := range positions {
		positions[i] = hashes.Widen(uint32(i))
	}
	table := build(t, hashes.Java, Shape{}, positions)
	for point := 20; point < 490; point++ {
		table.entries[point] = math.MaxUint64
	}
	if got := table.locate(positions[999]); got != 999 {
		t.Errorf("got point %d", got)
	}
}

func TestArcsOfEachShape(t *testing.T) {
	const top = math.MaxUint32
	at := func(hash uint32) []uint64 { return []uint64{hashes.Widen(hash)} }
	for name, c := range map[string]struct {
		shape Shape
		down  []bool
		want  [][2]uint64 // each arc's last hash, and its node
	}{
		"upward":              {Shape{}, []bool{false, false, false}, [][2]uint64{{10, 0}, {21, 1}, {top, 0}}},
		"a winner is down":    {Shape{}, []bool{false, true, false}, [][2]uint64{{top, 0}}},
		"its loser serves":    {Shape{LosersServe: true}, []bool{false, true, false}, [][2]uint64{{10, 0}, {21, 2}, {top, 0}}},
		"no wrap":             {Shape{NoWrap: true}, []bool{false, false, false}, [][2]uint64{{10, 0}, {top, 1}}},
		"no wrap, to a loser": {Shape{NoWrap: true, LosersServe: true}, []bool{false, false, false}, [][2]uint64{{10, 0}, {21, 1}, {top, 2}}},
		"downward":            {Shape{Downward: true}, []bool{false, false, false}, [][2]uint64{{9, 1}, {20, 0}, {top, 1}}},
		"nearest":             {Shape{Nearest: true, LosersServe: true}, []bool{false, false, false}, [][2]uint64{{15, 0}, {21, 1}, {1<<31 + 15, 2}, {top, 0}}},
		"buckets":             {Shape{Buckets: 4, Stride: 8}, []bool{false, false, false}, [][2]uint64{{1<<31 - 1, 0}, {3<<30 - 1, 1}, {top, 0}}},
	} {
		var got [][2]uint64
		for arc := range build(t, hashes.CRC32, c.shape, at(10), at(21), at(21)).Arcs(c.down) {
			got = append(got, [2]uint64{arc.Last >> 32, uint64(arc.Node)})
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}
