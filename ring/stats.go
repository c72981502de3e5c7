package ring

import "math"

// Shares returns each node's exact part of the hash space. A down node's goes to those after it.
func (s *Snapshot) Shares() []float64 {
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
	for i, node := range s.table.nodes {
		if !s.down[i] {
			shares[i] = float64(s.table.layout.weights.effective(node.Weight))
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
	Points int     // or slots; those lost in a collision do not count
	Share  float64 // of the keys
	Fair   float64 // the share that its weight asks for; 0 when it is down
}

// Stats is a ring's balance.
type Stats struct {
	Nodes       []NodeStats
	PeakToMean  float64 // the largest Share / Fair; 1 is perfect
	Spread      float64 // the root mean square of Share / Fair - 1; 0 is perfect
	Points      int     // or slots
	Bytes       int     // of the table
	Fingerprint Fingerprint
}

// Stats measures the balance exactly, from the table.
func (s *Snapshot) Stats() Stats { return s.StatsOf(s.Shares()) }

// StatsOf measures the balance of shares that the caller observed, in the order of the list.
func (s *Snapshot) StatsOf(shares []float64) Stats {
	t := s.table
	stats := Stats{Points: int(t.points), Bytes: int(t.size), Fingerprint: s.Fingerprint()}
	var squares, weighted float64
	for i, fair := range s.fairShares() {
		node := NodeStats{Node: t.nodes[i], Down: s.down[i], Points: int(t.members[i].owned), Fair: fair}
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
