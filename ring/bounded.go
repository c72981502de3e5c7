package ring

import (
	"math"
	"slices"

	"github.com/chash/chash/internal/fault"
)

// MaxFactor is the largest balance factor that [Ring.Acquire] takes.
const MaxFactor = 1_000_000

// Acquire is Get with bounded loads, and counts one request in flight until [Ring.Release]. A node
// that already has ceil(factor × its weighted share of the requests in flight, this one included)
// passes the key on along the ring. So do the nodes in skip, such as those that a retry has tried.
// factor is at least 1, and counts to three decimal places.
func (r *Ring) Acquire(key string, factor float64, skip ...string) (string, error) {
	if math.IsNaN(factor) || factor < 1 || factor > MaxFactor {
		return "", fault.Invalid("the balance factor must be from 1 to %d, such as 1.25", MaxFactor)
	}
	perMille := math.Round(factor * 1000)
	r.loads.Lock()
	chosen, err := r.Snapshot().firstWithRoom(key, perMille, skip, &r.loads)
	if err == nil && chosen.name == "" {
		err = fault.Invalid("bounded loads need named nodes")
	}
	if err != nil {
		r.loads.Unlock()
		return "", err
	}
	chosen.inFlight++
	r.loads.total++
	r.loads.Unlock() // a defer would add a twentieth to the call, as in Release
	return chosen.name, nil
}

func (s *Snapshot) firstWithRoom(key string, perMille float64, skip []string, loads *loads) (*load, error) {
	if s.failure != nil {
		return nil, s.failure
	}
	weight := s.liveWeight
	for i, name := range skip {
		node, found := s.table.names()[name]
		if found && !s.down[node] && !slices.Contains(skip[:i], name) {
			weight -= s.points.LoadWeight(int(node))
		}
	}
	if weight == 0 {
		return nil, ErrAllDown
	}
	// The bounds add up to more than the total, so some node has room.
	room := perMille * float64(loads.total+1)
	ifOpen := func(node int) *load {
		l := loads.at(s.nodes, node)
		hasRoom := l.inFlight < loads.floor || float64(l.inFlight)*float64(weight)*1000 < room*float64(s.points.LoadWeight(node))
		if hasRoom && !slices.Contains(skip, l.name) {
			return l
		}
		return nil
	}
	// Most keys stay with their owner, which is quicker to find than the start of a walk.
	if node := uint(s.points.Guess(key)); node < uint(len(s.down)) && !s.down[node] {
		if l := ifOpen(int(node)); l != nil {
			return l, nil
		}
	}
	walk := s.points.Walk(key)
	for node := walk.Next(s.down); node >= 0; node = walk.Next(s.down) {
		if l := ifOpen(node); l != nil {
			return l, nil
		}
	}
	return nil, ErrAllDown
}

// SetLoadFloor keeps Acquire from passing over a node that has fewer than floor requests in flight,
// since at low traffic the bound is 1 or 2 though nothing is busy. The default is 0.
func (r *Ring) SetLoadFloor(floor int) error {
	if floor < 0 {
		return fault.Invalid("the load floor, %d, is negative", floor)
	}
	r.loads.Lock()
	defer r.loads.Unlock()
	r.loads.floor = floor
	return nil
}

// Release ends a request that Acquire began, even if its node has left since.
func (r *Ring) Release(name string) error {
	r.loads.Lock()
	l := r.loads.byName[name]
	if l == nil || l.inFlight == 0 {
		r.loads.Unlock()
		return fault.Invalid("the node has no request in flight")
	}
	l.inFlight--
	r.loads.total--
	r.loads.Unlock()
	return nil
}

// Load returns the number of requests in flight on a node.
func (r *Ring) Load(name string) int {
	r.loads.Lock()
	defer r.loads.Unlock()
	if l := r.loads.byName[name]; l != nil {
		return l.inFlight
	}
	return 0
}
