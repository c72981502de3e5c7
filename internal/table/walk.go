package table

// Walk goes once round the ring from a key, in the order of failover.
type Walk struct {
	table        *Table
	position     uint64
	above, below uint32 // the next point each way; only a table of the Nearest shape goes both
	left         uint32 // none in a Scored table, which has a walk of its own
	rest         *ranking
}

// Walk starts at a key. The table must have a point.
func (t *Table) Walk(key string) Walk { return t.walkFrom(t.place(key)) }

func (t *Table) walkFrom(position uint64) Walk {
	if t.shape.Scored {
		return Walk{table: t, position: position}
	}
	point := t.locate(position)
	return Walk{t, position, point, t.previous(point), t.points, nil}
}

// Next returns the live node of the next point that has one, or -1 after the whole ring.
func (w *Walk) Next(down []bool) int {
	for w.left > 0 {
		if owner := w.table.owner(w.step()); isLive(owner, down) {
			return int(owner)
		}
	}
	if w.table.shape.Scored {
		return w.nextByScore(down)
	}
	return -1
}

func (w *Walk) step() (point uint32) {
	t := w.table
	w.left--
	if t.shape.Nearest && w.position-t.entries[w.below]&^lowHalf <= t.entries[w.above]&^lowHalf-w.position {
		point, w.below = w.below, t.previous(w.below)
		return point
	}
	point = w.above
	if w.above++; w.above == t.points {
		w.above = 0
	}
	return point
}

func (t *Table) previous(point uint32) uint32 {
	if point == 0 {
		point = t.points
	}
	return point - 1
}

func (t *Table) walkToOwner(position uint64, down []bool) int {
	walk := t.walkFrom(position)
	return walk.Next(down)
}

// Locate returns the place among Points of the point that a key lands on. The table must have one.
func (t *Table) Locate(key string) int {
	if t.shape.Scored {
		return int(t.highestDraw(shifted(t.place(key)), 0))
	}
	walk := t.Walk(key)
	return int(t.ranked(walk.step()))
}
