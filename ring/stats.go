package ring

import (
	"iter"
	"math"

	"github.com/chash/chash/internal/table"
)

// Arc is a run of key hashes, First to Last inclusive, scaled to a circle of 2^64. Where keys fall
// into a fixed number of buckets, each bucket has an equal part of it.
type Arc struct {
	First, Last uint64
	Node        int // the index of its live owner
}

// Share returns the arc's part of the circle.
func (a Arc) Share() float64 { return (float64(a.Last-a.First) + 1) / (1 << 64) }

// HasArcs reports whether the layout has a circle, as all but rendezvous do.
func (s *Snapshot) HasArcs() bool { return !s.orEmpty().points.Scored() }

// Arcs yields the whole circle in order, or nothing if no node is live or there is no circle.
func (s *Snapshot) Arcs() iter.Seq[Arc] {
	return func(yield func(Arc) bool) {
		if s.live > 0 && s.HasArcs() {
			s.points.Arcs(s.down)(func(arc table.Arc) bool { return yield(Arc(arc)) })
		}
	}
}

// Shares returns each node's exact part of the hash space. A down node's goes to its neighbours.
// With no circle, a share is what the node's weight asks for.
func (s *Snapshot) Shares() []float64 {
	if !s.HasArcs() {
		return s.fairShares()
	}
	shares := make([]float64, len(s.down))
	for arc := range s.Arcs() {
		shares[arc.Node] += arc.Share()
	}
	return shares
}

// fairShares returns each node's part of the weight of the nodes that are up.
func (s *Snapshot) fairShares() []float64 {
	shares := make([]float64, len(s.down))
	var total float64
	for i, node := range s.nodes {
		if !s.down[i] {
			shares[i] = float64(s.table.rule.Layout.Weight(node))
			total += shares[i]
		}
	}
	for i := range shares {
		shares[i] /= max(total, 1)
	}
	return shares
}

// NodeStats is one node's part of the ring.
type NodeStats struct {
	Node
	Down   bool
	Points int     // or slots or draws; those lost in a collision do not count
	Share  float64 // of the keys
	Fair   float64 // the share that its weight asks for; 0 when it is down
}

// Stats is a ring's balance.
type Stats struct {
	Nodes       []NodeStats
	PeakToMean  float64 // the largest Share / Fair; 1 is perfect
	Spread      float64 // the root mean square of Share / Fair - 1; 0 is perfect
	Points      int     // or slots or draws
	Bytes       int     // of the table
	Fingerprint Fingerprint
}

// Stats measures the balance exactly, from the table.
func (s *Snapshot) Stats() Stats { return s.StatsOf(s.Shares()) }

// StatsOf measures the balance of shares that the caller observed, in the order of the list.
func (s *Snapshot) StatsOf(shares []float64) Stats {
	s = s.orEmpty()
	stats := Stats{Points: s.points.PointCount(), Bytes: len(s.points.Block()), Fingerprint: s.Fingerprint()}
	var squares, weighted float64
	for i, fair := range s.fairShares() {
		node := NodeStats{Node: Node(s.nodes[i]), Down: s.down[i], Points: s.points.Owned(i), Fair: fair}
		if i < len(shares) {
			node.Share = shares[i]
		}
		stats.Nodes = append(stats.Nodes, node)
		if fair > 0 {
			ratio := node.Share / fair
			stats.PeakToMean = max(stats.PeakToMean, ratio)
			squares += (ratio - 1) * (ratio - 1)
			weighted++
		}
	}
	stats.Spread = math.Sqrt(squares / max(weighted, 1))
	return stats
}
