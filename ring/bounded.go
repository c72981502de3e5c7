package ring

import (
	"math"
	"slices"
	"sync"

	"github.com/chash/chash/internal/fault"
)

// MaxFactor is the largest balance factor that [Ring.Acquire] takes.
const MaxFactor = 1_000_000

// loads counts requests in flight by name, so that a count outlives its node's membership.
type loads struct {
	sync.Mutex
	byName map[string]int
	total  int
	floor  int
}

// Acquire is Get with bounded loads, and counts one request in flight until [Ring.Release]. A node
// that already has ceil(factor × its weighted share of the requests in flight, this one included)
// passes the key on along the ring. So do the nodes in skip, such as those that a retry has tried.
// factor is at least 1, and counts to three decimal places.
func (r *Ring) Acquire(key string, factor float64, skip ...string) (string, error) {
	if math.IsNaN(factor) || factor < 1 || factor > MaxFactor {
		return "", fault.Invalid("the balance factor must be from 1 to %d, such as 1.25", MaxFactor)
	}
	r.loads.Lock()
	defer r.loads.Unlock()
	name, err := r.Snapshot().firstWithRoom(key, math.Round(factor*1000), skip, &r.loads)
	if err != nil {
		return "", err
	}
	if name == "" {
		return "", fault.Invalid("bounded loads need named nodes")
	}
	if r.loads.byName == nil {
		r.loads.byName = map[string]int{}
	}
	r.loads.byName[name]++
	r.loads.total++
	return name, nil
}

func (s *Snapshot) firstWithRoom(key string, perMille float64, skip []string, loads *loads) (string, error) {
	if s.failure != nil {
		return "", s.failure
	}
	weight := s.liveWeight
	for i, name := range skip {
		node, found := s.table.names()[name]
		if found && !s.down[node] && !slices.Contains(skip[:i], name) {
			weight -= s.points.LoadWeight(int(node))
		}
	}
	if weight == 0 {
		return "", ErrAllDown
	}
	// The bounds add up to more than the total, so some node has room.
	room := perMille * float64(loads.total+1)
	walk := s.points.Walk(key)
	for node := walk.Next(s.down); node >= 0; node = walk.Next(s.down) {
		name := s.nodes[node].Name
		load := loads.byName[name]
		hasRoom := load < loads.floor || float64(load)*float64(weight)*1000 < room*float64(s.points.LoadWeight(node))
		if hasRoom && !slices.Contains(skip, name) {
			return name, nil
		}
	}
	return "", ErrAllDown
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
	defer r.loads.Unlock()
	switch r.loads.byName[name] {
	case 0:
		return fault.Invalid("the node has no request in flight")
	case 1:
		delete(r.loads.byName, name)
	default:
		r.loads.byName[name]--
	}
	r.loads.total--
	return nil
}

// Load returns the number of requests in flight on a node.
func (r *Ring) Load(name string) int {
	r.loads.Lock()
	defer r.loads.Unlock()
	return r.loads.byName[name]
}
