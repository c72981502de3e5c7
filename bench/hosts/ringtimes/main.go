// Command ringtimes times package ring. It uses only what every release has, so that the benchmark
// can build it against any. Usage: ringtimes KEYS NODES ROUNDS LABEL
package main

import (
	"fmt"
	"log"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/chash/chash/ring"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func oneByOne(r *ring.Ring, keys []string) (total int) {
	for _, key := range keys {
		name, _ := r.Get(key)
		total += len(name)
	}
	return total
}

func inBatches(r *ring.Ring, keys []string) (total int) {
	names := make([]string, 256)
	for batch := range slices.Chunk(keys, len(names)) {
		names, _ = r.GetMany(names[:0], batch)
		total += len(names[0])
	}
	return total
}

func main() {
	keys := strings.Fields(string(must(os.ReadFile(os.Args[1]))))
	nodes := make([]ring.Node, must(strconv.Atoi(os.Args[2])))
	for i := range nodes {
		nodes[i] = ring.Node{Name: fmt.Sprintf("10.0.%d.%d:11211", i>>8, i&255), Weight: 1}
	}
	points, slots := must(ring.New(ring.Options{}, nodes...)), must(ring.New(ring.Options{Layout: "slots"}, nodes...))
	measure := func(row string, run func(*ring.Ring, []string) int, r *ring.Ring) {
		warm := run(r, keys)
		start := time.Now()
		if run(r, keys) != warm {
			log.Fatal("the answers changed")
		}
		fmt.Printf("%s%s\t%f\n", row, os.Args[4], float64(time.Since(start))/float64(len(keys)))
	}
	for range must(strconv.Atoi(os.Args[3])) {
		measure("`ring`", oneByOne, points)
		measure("`ring`, batched", inBatches, points)
		measure("`slots`", oneByOne, slots)
	}
}
