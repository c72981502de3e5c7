package plot

import (
	"fmt"
	"iter"
	"maps"
	"math"
	"slices"

	"github.com/chash/chash/ring"
)

const (
	centreX = margin + ringSize/2
	centreY = ringTop + ringSize/2

	mostArcs = 1500 // about one for each pixel of the rim
	degrees  = 360
)

// arcsOf gives a layout that has no arcs one for each node, as long as its share.
func arcsOf(s *ring.Snapshot) iter.Seq[ring.Arc] {
	if s.HasArcs() {
		return s.Arcs()
	}
	return func(yield func(ring.Arc) bool) {
		position := func(turn float64) uint64 { return uint64(min(turn, math.Nextafter(1, 0)) * (1 << 64)) }
		var turn float64
		for node, share := range s.Shares() {
			if share > 0 && !yield(ring.Arc{First: position(turn), Last: position(turn + share), Node: node}) {
				return
			}
			turn += share
		}
	}
}

// band draws arcs between two radii, and reports whether there were too many to draw each.
func (c *canvas) band(arcs iter.Seq[ring.Arc], inner, outer float64, colourOf func(node int) string) (sampled bool) {
	var exact, samples []ring.Arc
	const step = math.MaxUint64 / degrees
	degree := uint64(0)
	for arc := range arcs {
		if len(exact) <= mostArcs {
			exact = append(exact, arc)
		}
		for ; degree < degrees && degree*step+step/2 <= arc.Last; degree++ {
			if degree*step+step/2 >= arc.First {
				samples = append(samples, ring.Arc{First: degree * step, Last: (degree + 1) * step, Node: arc.Node})
			}
		}
	}
	if sampled = len(exact) > mostArcs; sampled {
		exact = samples
	}

	paths := map[int][]byte{}
	for _, arc := range exact {
		paths[arc.Node] = appendSector(paths[arc.Node], arc, inner, outer)
	}
	for _, node := range slices.Sorted(maps.Keys(paths)) {
		c.printf(`<path fill="%s" d="%s"/>`, colourOf(node), paths[node])
	}
	return sampled
}

// appendSector draws each edge in two halves, since SVG cannot draw a whole circle as one arc.
func appendSector(path []byte, arc ring.Arc, inner, outer float64) []byte {
	from, to := float64(arc.First)/(1<<64), float64(arc.Last)/(1<<64)
	at := func(radius, turn float64) string {
		sin, cos := math.Sincos(2 * math.Pi * turn)
		return fmt.Sprintf("%.2f %.2f", centreX+radius*sin, centreY-radius*cos)
	}
	edge := func(radius, end float64, clockwise int) string {
		if to-from < 0.01 { // too short to look curved
			return "L" + at(radius, end)
		}
		half := fmt.Sprintf("A%g %[1]g 0 0 %d ", radius, clockwise)
		return half + at(radius, (from+to)/2) + half + at(radius, end)
	}
	return append(path, "M"+at(outer, from)+edge(outer, to, 1)+"L"+at(inner, to)+edge(inner, from, 0)+"Z"...)
}
