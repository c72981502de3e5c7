package ring

// The limits of one ring. They are checked before a table is allocated.
const (
	MaxNodes       = 100_000
	MaxPoints      = 1 << 24
	MaxSlotsWeight = 1 << 28 // the sum of the weights, in the slots layout
	MaxWeight      = 1_000_000
	MaxNameLength  = 1024
)

// CheckCount refuses a list that is too long, for callers who know its length before they read it.
func CheckCount(nodes uint64) error {
	if nodes > MaxNodes {
		return failf(ErrLimit, "%d nodes are over the limit of %d; split them among several rings", nodes, MaxNodes)
	}
	return nil
}

func (l *layout) checkList(nodes []Node) error {
	if err := CheckCount(uint64(len(nodes))); err != nil {
		return err
	}
	seen := make(map[string]struct{}, len(nodes))
	for i, node := range nodes {
		if err := l.checkNode(node); err != nil {
			return &NodeError{i, node.Name, err}
		}
		if _, twice := seen[node.Name]; twice && node.Name != "" {
			return &NodeError{i, node.Name, failf(ErrInvalid, "it is listed twice")}
		}
		seen[node.Name] = struct{}{}
	}
	return nil
}

func (l *layout) checkNode(node Node) error {
	switch {
	case len(node.Name) > MaxNameLength:
		return failf(ErrLimit, "its name is over the limit of %d bytes; use a shorter one", MaxNameLength)
	case node.Name == "" && !l.unnamed:
		return failf(ErrInvalid, "its name is empty, and layout %s has no unnamed shards", l.name)
	case node.Weight < 0:
		return failf(ErrInvalid, "weight %d is negative", node.Weight)
	case node.Weight > MaxWeight:
		return failf(ErrLimit, "its weight is over the limit of %d; scale all the weights down", MaxWeight)
	case node.Weight > 1 && l.weights == zeroOrOne:
		return failf(ErrInvalid, "weights play no part in layout %s, so weight %d is refused; use 1, or 0 for no keys", l.name, node.Weight)
	case node.Weight == 0 && l.weights == zeroRefused:
		return failf(ErrInvalid, "layout %s refuses weight 0; remove the node or mark it down", l.name)
	}
	return nil
}

func (l *layout) checkPoints(points int64) error {
	if points <= MaxPoints {
		return nil
	}
	wayOut := "use lower weights or fewer nodes, or layout=slots"
	if l == &ringLayout {
		wayOut = "lower the weights or points=, or use layout=slots"
	}
	return failf(ErrLimit, "%d points are over the limit of %d; %s", points, MaxPoints, wayOut)
}

func checkSlotsWeight(total int64) error {
	if total > MaxSlotsWeight {
		return failf(ErrLimit, "a total weight of %d is over the limit of %d; scale all the weights down", total, MaxSlotsWeight)
	}
	return nil
}
