//go:build peers

// Package peers runs the systems that the layouts stand in for, and holds our answers to theirs.
package peers

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"slices"
	"strconv"
	"testing"

	"github.com/chash/chash/ring"
	"github.com/chash/chash/test/support/hosts"
)

var freshSeed = strconv.FormatUint(rand.Uint64(), 10)

// Dice draws one test's lists and keys.
type Dice struct{ *rand.Rand }

// NewDice takes the seed in CHASH_TEST_SEED, or a fresh one, and prints it.
func NewDice(t *testing.T) Dice {
	t.Helper()
	seed, err := strconv.ParseUint(cmp.Or(os.Getenv("CHASH_TEST_SEED"), freshSeed), 10, 64)
	hosts.Check(t, err)
	t.Logf("to repeat this: make test-peers SEED=%d", seed)
	return Dice{rand.New(rand.NewPCG(seed, 0))}
}

// OneOf draws one of its arguments.
func OneOf[T any](d Dice, choices ...T) T { return choices[d.IntN(len(choices))] }

// Weights draws the weights of 1 to 24 nodes: all 1, all equal, small, or from the whole range.
// The first is never 0.
func (d Dice) Weights(lightest, heaviest int) []int {
	equal := 1 + d.IntN(heaviest)
	weigh := OneOf(d,
		func() int { return 1 },
		func() int { return equal },
		func() int { return lightest + d.IntN(4) },
		func() int { return lightest + d.IntN(heaviest-lightest+1) })
	weights := make([]int, 1+d.IntN(24))
	for i := range weights {
		weights[i] = weigh()
	}
	weights[0] = max(weights[0], 1)
	return weights
}

// Down draws the places of no nodes, a few or most. The first node stays up.
func (d Dice) Down(nodes int) (down []int) {
	chance := OneOf(d, 0, 0.2, 0.7)
	for place := 1; place < nodes; place++ {
		if d.Float64() < chance {
			down = append(down, place)
		}
	}
	return down
}

// An Alphabet says which bytes a system takes in a key.
type Alphabet func(char byte) bool

// These are the usual alphabets. A Word has no space or control character.
var (
	AnyByte   Alphabet = func(byte) bool { return true }
	Word      Alphabet = func(char byte) bool { return char > ' ' && char != 0x7F }
	ASCIIWord Alphabet = func(char byte) bool { return char > ' ' && char < 0x7F }
)

// Keys draws 500 keys, most of them short, and many with braces that may make a tag.
func (d Dice) Keys(alphabet Alphabet, longest int) []string {
	keys := make([]string, 500)
	for i := range keys {
		var key []byte
		for length := 1 + d.IntN(OneOf(d, 8, 40, 40, longest)); len(key) < length; {
			if char := OneOf(d, byte(d.Uint32()), byte(d.Uint32()), "{}abcdef0123"[d.IntN(12)]); alphabet(char) {
				key = append(key, char)
			}
		}
		keys[i] = string(key)
	}
	return keys
}

// LoopbackIP draws an address in 127/8, away from those that other tests and services use.
func (d Dice) LoopbackIP() string {
	return fmt.Sprintf("127.%d.%d.%d", 128+d.IntN(127), d.IntN(256), 1+d.IntN(254))
}

// Listen listens on a loopback address that it draws, and that often has the given port.
func (d Dice) Listen(t *testing.T, usualPort int) (listener net.Listener) {
	t.Helper()
	var err error
	for range 100 {
		if listener, err = net.Listen("tcp", fmt.Sprintf("%s:%d", d.LoopbackIP(), OneOf(d, usualPort, 10000+d.IntN(10000)))); err == nil {
			t.Cleanup(func() { _ = listener.Close() }) // the test may have closed it
			break
		}
	}
	hosts.Check(t, err)
	return listener
}

// A Trial is one ring, with the keys to ask both sides about.
type Trial struct {
	Options ring.Options
	Nodes   []ring.Node
	Down    []int
	Keys    []string
}

// IsDown reports whether the node at a place in the list is down.
func (trial Trial) IsDown(place int) bool { return slices.Contains(trial.Down, place) }

// Ring builds our side.
func (trial Trial) Ring(t *testing.T) *ring.Ring {
	t.Helper()
	r, err := ring.New(trial.Options, trial.Nodes...)
	hosts.Check(t, err)
	for _, place := range trial.Down {
		hosts.Check(t, r.SetDownAt(place, true))
	}
	return r
}

// Judge fails the test unless each key's owner is at the place in the list that the real system chose.
func (trial Trial) Judge(t *testing.T, theirs func(key int) (place string)) {
	t.Helper()
	snapshot := trial.Ring(t).Snapshot()
	for i, key := range trial.Keys {
		ours, err := snapshot.Index(key)
		hosts.Check(t, err)
		if place := theirs(i); place != strconv.Itoa(ours) {
			t.Errorf("%s: they give key %q to node %q, and we to %d", trial, key, place, ours)
			return
		}
	}
}

func (trial Trial) String() string {
	return fmt.Sprintf("%s, nodes %v, down %v", trial.Options, trial.Nodes, trial.Down)
}

// EachHash returns a layout's options for each hash that it takes, several times over.
func EachHash(t *testing.T, name string, times int) (options []ring.Options) {
	t.Helper()
	for _, layout := range ring.Layouts() {
		for i := 0; layout.Name == name && i < times*max(len(layout.Hashes()), 1); i++ {
			options = append(options, ring.Options{Layout: name})
			if len(layout.Hashes()) > 0 {
				options[i].Hash = layout.Hashes()[i%len(layout.Hashes())]
			}
		}
	}
	if len(options) == 0 {
		t.Fatalf("there is no layout %s", name)
	}
	return options
}
