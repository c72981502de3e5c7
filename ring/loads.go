package ring

import (
	"maps"
	"sync"

	"github.com/chash/chash/internal/layout"
)

// loads counts requests in flight by name, so that a count outlives its node's membership.
type loads struct {
	sync.Mutex
	byName  map[string]*load
	byIndex []*load // what each place in the list last had, which spares Acquire the map
	sweepAt int     // the size of byName at which idle names are dropped
	total   int
	floor   int
}

type load struct {
	name     string
	inFlight int
}

// at returns the load of a node of the current list.
func (l *loads) at(nodes []layout.Node, index int) *load {
	name := nodes[index].Name
	if index < len(l.byIndex) && l.byIndex[index] != nil && l.byIndex[index].name == name {
		return l.byIndex[index]
	}
	if l.byName[name] == nil {
		if len(l.byName) >= l.sweepAt {
			l.sweep(len(nodes))
		}
		l.byName[name] = &load{name: name}
	}
	if len(l.byIndex) != len(nodes) {
		l.byIndex = make([]*load, len(nodes))
	}
	l.byIndex[index] = l.byName[name]
	return l.byIndex[index]
}

// sweep keeps the names of nodes that have left from piling up. It leaves room for every member, so
// a list that does not change needs no more sweeps.
func (l *loads) sweep(members int) {
	if l.byName == nil {
		l.byName = map[string]*load{}
	}
	maps.DeleteFunc(l.byName, func(_ string, each *load) bool { return each.inFlight == 0 })
	l.byIndex, l.sweepAt = nil, 2*(len(l.byName)+members)
}
