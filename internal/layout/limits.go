package layout

import "github.com/chash/chash/internal/fault"

// The limits of one ring, which package ring exports.
const (
	MaxNodes       = 100_000
	MaxPoints      = 1 << 24
	MaxSlotsWeight = 1 << 28
	MaxWeight      = 1_000_000
	MaxNameLength  = 1024
)

// CheckCount refuses a list that is too long.
func CheckCount(nodes uint64) error {
	if nodes > MaxNodes {
		return fault.Limit("%d nodes are over the limit of %d; split them among several rings", nodes, MaxNodes)
	}
	return nil
}

// CheckList refuses a list that is too long, has a bad node, or has a name twice.
func (l *Layout) CheckList(nodes []Node) error {
	if err := CheckCount(uint64(len(nodes))); err != nil {
		return err
	}
	seen := make(map[string]struct{}, len(nodes))
	for i, node := range nodes {
		if err := l.CheckNode(node); err != nil {
			return fault.InNode{Index: i, Err: err}
		}
		if _, twice := seen[node.Name]; twice && node.Name != "" {
			return fault.InNode{Index: i, Err: fault.Invalid("it is listed twice")}
		}
		seen[node.Name] = struct{}{}
	}
	return nil
}

// CheckNode refuses a name or a weight that the layout cannot take.
func (l *Layout) CheckNode(node Node) error {
	switch heaviest := l.weights.heaviest; {
	case len(node.Name) > MaxNameLength:
		return fault.Limit("its name is over the limit of %d bytes; use a shorter one", MaxNameLength)
	case node.Name == "" && !l.Unnamed:
		return fault.Invalid("its name is empty, and layout %s has no unnamed shards", l.Name)
	case node.Weight < 0:
		return fault.Invalid("weight %d is negative", node.Weight)
	case node.Weight > MaxWeight:
		return fault.Limit("its weight is over the limit of %d; scale all the weights down", MaxWeight)
	case node.Weight > 1 && !l.Weighted():
		return fault.Invalid("weights play no part in layout %s, so weight %d is refused; use 1, or 0 for no keys", l.Name, node.Weight)
	case node.Weight > heaviest && heaviest != 0:
		return fault.Invalid("layout %s takes weights up to %d, so weight %d is refused", l.Name, heaviest, node.Weight)
	case node.Weight == 0 && l.weights.refusesZero:
		return fault.Invalid("layout %s refuses weight 0; remove the node or mark it down", l.Name)
	}
	return nil
}

func (p *Plan) checkPoints() error {
	var points int64
	for _, count := range p.counts {
		points += count
	}
	if points <= MaxPoints {
		return nil
	}
	wayOut := "use lower weights or fewer nodes, or layout=slots"
	if p.Options.Points != 0 {
		wayOut = "lower the weights or points=, or use layout=slots"
	}
	return fault.Limit("%d points are over the limit of %d; %s", points, MaxPoints, wayOut)
}

// limitWeight refuses a list whose weights add up to more than most.
func (p *Plan) limitWeight(most int64) error {
	if p.totalWeight > most {
		return fault.Limit("a total weight of %d is over the limit of %d; scale all the weights down", p.totalWeight, most)
	}
	return nil
}
