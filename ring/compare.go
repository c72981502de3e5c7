package ring

import (
	"cmp"
	"iter"
	"slices"

	"github.com/chash/chash/internal/fault"
)

// Flow is the share of keys that goes from a node of the old ring to another of the new one.
type Flow struct {
	From, To int // indexes in the old and the new list
	Share    float64
}

// Movement is what a change does to the keys. Each figure is a share of all keys.
type Movement struct {
	Moved  float64
	Least  float64 // the least that could take the nodes from their old shares to their new ones
	Ideal  float64 // the same, were every share exactly as its weight asks
	Modulo float64 // what plain hash % N would move, over the nodes that are up and have weight
	Flows  []Flow  // the largest first
}

// Change is a pair of rings. A node is the same in both if it has the same name; unnamed shards
// pair off in order. The zero Change pairs no rings, so it moves no key and cannot be measured.
type Change struct {
	before, after *Snapshot
	origins       []int32
}

// Compare pairs two rings, each of which must have a live node.
func Compare(before, after *Snapshot) (*Change, error) {
	if err := cmp.Or(before.orEmpty().failure, after.orEmpty().failure); err != nil {
		return nil, err
	}
	return &Change{before, after, before.table.match(after.nodes)}, nil
}

// ComparePaired is Compare for a caller who knows which nodes are the same. For each node of the
// new list, origins has its index in the old one, or -1 if it joins.
func ComparePaired(before, after *Snapshot, origins []int) (*Change, error) {
	if err := cmp.Or(before.orEmpty().failure, after.orEmpty().failure); err != nil {
		return nil, err
	}
	if len(origins) != len(after.nodes) {
		return nil, fault.Invalid("%d origins are given for %d nodes", len(origins), len(after.nodes))
	}
	change, taken := &Change{before, after, make([]int32, len(origins))}, make([]bool, len(before.nodes))
	for i, origin := range origins {
		if origin < -1 || origin >= len(taken) || origin >= 0 && taken[origin] {
			return nil, fault.Invalid("origin %d is given twice, or is no index in a list of %d", origin, len(taken))
		}
		if change.origins[i] = int32(origin); origin >= 0 {
			taken[origin] = true
		}
	}
	return change, nil
}

// Origin returns the index in the old list of a node of the new one, or -1 if it joins.
func (c *Change) Origin(index int) int {
	if index < 0 || index >= len(c.origins) {
		return -1
	}
	return int(c.origins[index])
}

// Key returns a key's node in the old list and in the new, and whether they are different nodes.
func (c *Change) Key(key string) (from, to int, moved bool) {
	if c.before == nil {
		return -1, -1, false
	}
	from, _ = c.before.Index(key) // Compare has seen to it that neither fails
	to, _ = c.after.Index(key)
	return from, to, int(c.origins[to]) != from
}

// MovedArcs yields each arc that changes hands, with its new owner, and the index of its old one.
// It fails with ErrIncomparable unless both rings have arcs and hash keys alike.
func (c *Change) MovedArcs() (iter.Seq2[Arc, int], error) {
	if c.before == nil {
		return nil, fault.Invalid("the Change pairs no rings; make one with Compare")
	}
	if !c.before.HasArcs() || !c.after.HasArcs() {
		return nil, fault.New(ErrIncomparable, "layout rendezvous has no arcs to compare; sample keys instead")
	}
	if !c.before.points.KeysMatch(c.after.points) {
		return nil, ErrIncomparable
	}
	return func(yield func(Arc, int) bool) {
		nextOld, stop := iter.Pull(c.before.Arcs())
		defer stop()
		from, _ := nextOld()
		for to := range c.after.Arcs() {
			for {
				both := Arc{max(from.First, to.First), min(from.Last, to.Last), to.Node}
				if int(c.origins[to.Node]) != from.Node && !yield(both, from.Node) {
					return
				}
				if from.Last == both.Last {
					from, _ = nextOld()
				}
				if to.Last == both.Last {
					break
				}
			}
		}
	}, nil
}

// Exact measures the movement from the tables. It fails as MovedArcs does.
func (c *Change) Exact() (Movement, error) {
	arcs, err := c.MovedArcs()
	if err != nil {
		return Movement{}, err
	}
	flows := map[[2]int]float64{}
	for arc, from := range arcs {
		flows[[2]int{from, arc.Node}] += arc.Share()
	}
	return c.summarize(flows, 1), nil
}

// Sample measures the movement of the given keys, which works between any two layouts.
func (c *Change) Sample(keys iter.Seq[string]) Movement {
	if c.before == nil {
		return Movement{}
	}
	flows, total := map[[2]int]float64{}, 0.0
	for key := range keys {
		if from, to, moved := c.Key(key); moved {
			flows[[2]int{from, to}]++
		}
		total++
	}
	return c.summarize(flows, total)
}

func (c *Change) summarize(flows map[[2]int]float64, total float64) Movement {
	var m Movement
	for pair, amount := range flows {
		m.Flows = append(m.Flows, Flow{pair[0], pair[1], amount / total})
	}
	slices.SortFunc(m.Flows, func(a, b Flow) int {
		return cmp.Or(cmp.Compare(b.Share, a.Share), cmp.Compare(a.From, b.From), cmp.Compare(a.To, b.To))
	})
	lost, gained := make([]float64, len(c.before.down)), make([]float64, len(c.after.down))
	for _, flow := range m.Flows {
		m.Moved += flow.Share
		lost[flow.From] += flow.Share
		gained[flow.To] += flow.Share
	}
	m.Moved = min(m.Moved, 1) // rounding may carry a sum past it
	m.Least = min(c.netGain(lost, gained), m.Moved)
	fairBefore, fairAfter := c.before.fairShares(), c.after.fairShares()
	m.Ideal, m.Modulo = c.netGain(fairBefore, fairAfter), c.movedByModulo(fairBefore, fairAfter)
	return m
}

// movedByModulo is exact: a hash leaves remainders i of n and j of m together, one time in
// lcm(n, m), if and only if i and j are equal modulo gcd(n, m).
func (c *Change) movedByModulo(before, after []float64) float64 {
	number := func(shares []float64) (remainders []int, count int) {
		remainders = slices.Repeat([]int{-1}, len(shares))
		for i, share := range shares {
			if share > 0 {
				remainders[i], count = count, count+1
			}
		}
		return remainders, max(count, 1)
	}
	olds, n := number(before)
	news, m := number(after)
	gcd := n
	for rest := m; rest != 0; {
		gcd, rest = rest, gcd%rest
	}
	var staying float64
	for i, origin := range c.origins {
		if origin >= 0 && olds[origin] >= 0 && news[i] >= 0 && (olds[origin]-news[i])%gcd == 0 {
			staying++
		}
	}
	return 1 - staying/(float64(n/gcd)*float64(m))
}

// netGain sums what the nodes that grow must receive.
func (c *Change) netGain(before, after []float64) (sum float64) {
	for i, share := range after {
		if origin := c.origins[i]; origin >= 0 {
			share -= before[origin]
		}
		sum += max(share, 0)
	}
	return sum
}
