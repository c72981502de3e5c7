package bench

import (
	"fmt"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

// A workload is a number of nodes and 65,536 distinct keys.
type workload struct {
	column string
	nodes  int
	keys   []string
}

const (
	fixedKeys  = "100, keys of 20 bytes"
	uuidKeys   = "100, UUIDs"
	mediumKeys = "100, keys of 20 to 64"
	longKeys   = "100, keys of 150 to 250"
)

// workloads have keys of 10 to 30 bytes in random order, unless their column says otherwise.
var workloads = sync.OnceValue(func() []workload {
	short := keysOfLengths(10, 30)
	return []workload{
		{"10 nodes", 10, short}, {"100", 100, short}, {"1,000", 1000, short}, {"10,000", 10000, short},
		{fixedKeys, 100, keysOfLengths(20, 20)},
		{uuidKeys, 100, makeKeys(uuid)},
		{mediumKeys, 100, keysOfLengths(20, 64)},
		{longKeys, 100, keysOfLengths(150, 250)},
	}
})

func makeKeys(spell func(serial int, noise uint64) string) []string {
	keys := make([]string, 1<<16)
	for i := range keys {
		noise := uint64(i+1) * 0x9E3779B97F4A7C15
		keys[i] = spell(i, (noise^noise>>32)*0xBF58476D1CE4E5B9)
	}
	return strings.Split(strings.Join(keys, "\n"), "\n") // side by side in memory
}

func keysOfLengths(least, most uint64) []string {
	return makeKeys(func(serial int, noise uint64) string {
		text := fmt.Sprintf("user:%d:", serial) + strings.Repeat(fmt.Sprintf("%016x", noise), 16)
		return text[:least+noise>>40%(most-least+1)]
	})
}

func uuid(_ int, noise uint64) string {
	digits := fmt.Sprintf("%016x%016x", noise, noise*noise)
	return fmt.Sprintf("%s-%s-4%s-8%s-%s", digits[:8], digits[8:12], digits[12:15], digits[15:18], digits[18:30])
}

// arguments are what each host's program takes: the file of keys, the nodes and the rounds.
func (w workload) arguments(b *testing.B) []string {
	file := hosts.WriteFile(b, hosts.OpenDir(b), "keys", strings.Join(w.keys, "\n")+"\n")
	return []string{file, strconv.Itoa(w.nodes), strconv.Itoa(rounds)}
}
