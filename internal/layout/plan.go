package layout

import "cmp"

// Plan is a rule applied to one list. It gives a table the points of any node.
type Plan struct {
	*Rule
	Nodes []Node

	totalWeight int64
	counts      []int64
	variants    []uint32
}

// Plan counts the points of a list whose nodes have been checked.
func (r *Rule) Plan(nodes []Node) (*Plan, error) {
	p := &Plan{Rule: r, Nodes: nodes, counts: make([]int64, len(nodes)), variants: make([]uint32, len(nodes))}
	for i, node := range nodes {
		p.totalWeight += int64(r.Layout.Weight(node))
		if node.Name == "" {
			p.variants[i] = uint32(i)
		}
	}
	if r.Layout.count != nil {
		for i := range nodes {
			p.counts[i] = r.Layout.count(p.candidate(i))
		}
	}
	if r.Layout.survey != nil {
		if err := r.Layout.survey(p); err != nil {
			return nil, err
		}
	}
	return p, p.checkPoints()
}

func (p *Plan) candidate(index int) candidate {
	return candidate{Node{p.Nodes[index].Name, p.Layout.Weight(p.Nodes[index])}, p, p.variants[index]}
}

// Len returns the number of nodes.
func (p *Plan) Len() int { return len(p.Nodes) }

// Member returns a node's name, its weight, and what that weight counts as.
func (p *Plan) Member(index int) (name string, weight, counted int) {
	node := p.Nodes[index]
	return node.Name, node.Weight, p.Layout.Weight(node)
}

// Count returns the number of a node's points.
func (p *Plan) Count(index int) uint32 { return uint32(p.counts[index]) }

// Variant stands for all that a node's points depend on beside its name, weight and count, such as
// an unnamed shard's place. While those four stay, so do its points.
func (p *Plan) Variant(index int) uint32 { return p.variants[index] }

// Points writes the positions of a node's points, in any order.
func (p *Plan) Points(index int, positions []uint64) { p.Layout.points(p.candidate(index), positions) }

// Precedence orders two nodes that share a point, the winner first.
func (p *Plan) Precedence(a, b int) int {
	switch rule := p.Layout.collision; {
	case rule.byName != nil:
		return rule.byName(p.Nodes[a].Name, p.Nodes[b].Name)
	case rule.lastWins:
		return cmp.Compare(b, a)
	default:
		return cmp.Compare(a, b)
	}
}
