package ring

import (
	"iter"
	"math"
)

// Arc is a run of positions, First to Last inclusive, on a circle of 2^64.
type Arc struct {
	First, Last uint64
	Node        int // the index of its live owner
}

// Share returns the arc's part of the circle.
func (a Arc) Share() float64 { return (float64(a.Last-a.First) + 1) / (1 << 64) }

// Arcs yields the whole circle in order, or nothing if no node is live.
func (s *Snapshot) Arcs() iter.Seq[Arc] {
	return func(yield func(Arc) bool) {
		if s.failure != nil {
			return
		}
		for cursor := (arcCursor{Snapshot: s}); ; {
			if arc := cursor.next(); !yield(arc) || arc.Last == math.MaxUint64 {
				return
			}
		}
	}
}

type arcCursor struct {
	*Snapshot
	point uint32
	first uint64
}

// next returns the longest arc with one owner that starts where the last one ended.
func (c *arcCursor) next() Arc {
	t := c.table
	var grain uint64 // the positions after a point's own that still belong to it
	if t.buckets == 0 {
		grain = 1<<t.slotShift - 1
	} else if !t.hash.wide() {
		grain = lowHalf
	}
	arc := Arc{First: c.first, Node: -1}
	for ; c.point < t.points; c.point++ {
		node := t.owner(c.point)
		if node >= shadowed || c.down[node] {
			continue
		}
		if arc.Node >= 0 && arc.Node != int(node) {
			break
		}
		arc.Node, arc.Last = int(node), t.position(c.point)|grain
	}
	if c.point == t.points {
		if top := int(c.liveOwner(t.beyond)); arc.Node < 0 || arc.Node == top {
			arc.Node, arc.Last = top, math.MaxUint64
		}
	}
	c.first = arc.Last + 1
	return arc
}
