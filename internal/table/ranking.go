package table

import (
	"cmp"
	"iter"
	"slices"
)

// The walk of a Scored table is its nodes by falling score. Each of the first steps is a pass over
// the draws, as a lookup is. That would make a long walk quadratic, so then the nodes are sorted.
const stepsByPass = 16

// A standing is a draw's place for one key.
type standing struct {
	score uint64
	point uint32
}

func (s standing) compare(other standing) int {
	return cmp.Or(cmp.Compare(other.score, s.score), cmp.Compare(s.point, other.point))
}

// A ranking is what is left of a long walk.
type ranking []standing

// nextByScore is Next in a Scored table, where above is the last point and below counts the steps.
func (w *Walk) nextByScore(down []bool) int {
	t, key := w.table, shifted(w.position)
	for w.below < min(stepsByPass, t.points) {
		if w.below++; w.below == 1 {
			w.above = t.highestDraw(key, 0)
		} else {
			w.above = t.drawAfter(key, w.above)
		}
		if node := t.slotOwner(w.above); !down[node] {
			return int(node)
		}
	}
	if w.rest == nil {
		w.rest = t.rank(key, down)
	}
	if len(*w.rest) == 0 {
		return -1
	}
	point := (*w.rest)[0].point
	*w.rest = (*w.rest)[1:]
	return int(t.slotOwner(point))
}

func (t *Table) drawAfter(key uint64, point uint32) uint32 {
	if point+1 < t.points && t.draws[point+1] == t.draws[point] {
		return point + 1
	}
	return t.highestDraw(key, score(t.draws[point], key))
}

// rank starts again from the top, which does no harm, since a walk may repeat a node.
func (t *Table) rank(key uint64, down []bool) *ranking {
	all := ranking(slices.SortedFunc(t.standings(key, down), standing.compare))
	return &all
}

// highestLive is the first step of a walk, without allocating. Some node must be live.
func (t *Table) highestLive(key uint64, down []bool) int {
	best := standing{point: dropped}
	for s := range t.standings(key, down) {
		if s.score >= best.score && s.compare(best) < 0 {
			best = s
		}
	}
	return int(t.slotOwner(best.point))
}

// standings yields each live node's highest draw.
func (t *Table) standings(key uint64, down []bool) iter.Seq[standing] {
	return func(yield func(standing) bool) {
		points := t.drawsByNode
		for node := range t.members {
			own := points[:t.members[node].made]
			if points = points[len(own):]; len(own) == 0 || down[node] {
				continue
			}
			best := standing{score(t.draws[own[0]], key), own[0]}
			for _, point := range own[1:] {
				if s := score(t.draws[point], key); s > best.score {
					best = standing{s, point}
				}
			}
			if !yield(best) {
				return
			}
		}
	}
}
