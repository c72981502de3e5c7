package table

// Walk goes once round the ring from a key, in the order of failover.
type Walk struct {
	table        *Table
	position     uint64
	above, below uint32 // the next point each way; only a table of the Nearest shape goes both
	left         uint32 // none in a Scored table, which has a walk of its own
	rest         *ranking
}

// Walk starts at a key. The table must have a point. It is small enough to inline, so the walk
// lies on the caller's stack and is never copied.
func (t *Table) Walk(key string) *Walk {
	w := &Walk{table: t}
	w.startAtKey(key)
	return w
}

func (w *Walk) startAtKey(key string) { w.start(w.table.place(key)) }

func (w *Walk) start(position uint64) {
	w.position = position
	if t := w.table; !t.shape.Scored {
		w.above, w.left = t.locate(position), t.points
		w.below = t.previous(w.above)
	}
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
	walk := Walk{table: t}
	walk.start(position)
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
