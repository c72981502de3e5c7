package table

import (
	"cmp"
	"slices"
)

// A standing is a node's highest draw for one key.
type standing struct {
	score uint64
	point uint32
}

func (s standing) compare(other standing) int {
	if s.score != other.score {
		return cmp.Compare(other.score, s.score)
	}
	return cmp.Compare(s.point, other.point)
}

// A ranking is the walk of a Scored table: its live nodes by falling score. Most walks are short, so
// it ranks a few nodes without allocating, and the rest only when those are used up.
type ranking struct {
	leaders [4]standing
	count   int // of the leaders
	given   int
	all     []standing
}

func (r *ranking) next(t *Table, position uint64, down []bool) int {
	if r.given == 0 {
		t.eachStanding(position, down, r.offer)
	}
	ranked := r.leaders[:r.count]
	if r.given == len(r.leaders) {
		all := make([]standing, 0, len(t.members))
		t.eachStanding(position, down, func(s standing) { all = append(all, s) })
		slices.SortFunc(all, standing.compare)
		r.all = all
	}
	if r.all != nil {
		ranked = r.all
	}
	if r.given++; r.given > len(ranked) {
		return -1
	}
	return int(t.slotOwner(ranked[r.given-1].point))
}

func (r *ranking) offer(s standing) {
	place := r.count
	for ; place > 0 && s.compare(r.leaders[place-1]) < 0; place-- {
		if place < len(r.leaders) {
			r.leaders[place] = r.leaders[place-1]
		}
	}
	if place < len(r.leaders) {
		r.leaders[place], r.count = s, min(r.count+1, len(r.leaders))
	}
}

func (t *Table) eachStanding(position uint64, down []bool, visit func(standing)) {
	key, points := shifted(position), t.drawsByNode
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
		visit(best)
	}
}
