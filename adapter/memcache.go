// Package adapter lets a ring choose the servers of gomemcache and go-redis. It imports neither.
package adapter

import (
	"fmt"
	"net"
	"strings"
	"sync/atomic"

	"github.com/chash/chash/ring"
)

// MemcacheSelector is gomemcache's ServerSelector. It is safe for concurrent use.
type MemcacheSelector struct {
	ring   *ring.Ring
	latest atomic.Pointer[servers]
}

// servers has the address of each node of one snapshot, so that a lookup allocates nothing.
type servers struct {
	*ring.Snapshot
	addresses []net.Addr
}

// An address is a node's name, which the client resolves whenever it connects. GetMulti opens a
// connection for each address that is not == to another, so this is a value and not a pointer.
type address string

func (a address) String() string { return string(a) }

func (a address) Network() string {
	if strings.Contains(string(a), "/") {
		return "unix"
	}
	return "tcp"
}

// NewMemcacheSelector follows r through all its changes. Each node's name must be host:port, or a
// socket's path with a slash in it.
func NewMemcacheSelector(r *ring.Ring) *MemcacheSelector { return &MemcacheSelector{ring: r} }

func (m *MemcacheSelector) servers() *servers {
	snapshot := m.ring.Snapshot()
	s := m.latest.Load()
	if s == nil || s.Snapshot != snapshot {
		s = &servers{Snapshot: snapshot}
		for _, node := range snapshot.Nodes() {
			s.addresses = append(s.addresses, address(node.Name))
		}
		m.latest.Store(s)
	}
	return s
}

func (s *servers) at(index int) (net.Addr, error) {
	if s.addresses[index] == address("") {
		return nil, fmt.Errorf("%w: node %d of the list has no name to connect to", ring.ErrInvalid, index+1)
	}
	return s.addresses[index], nil
}

// PickServer returns the address of the live node that owns key. It fails as [ring.Ring.Get] does.
func (m *MemcacheSelector) PickServer(key string) (net.Addr, error) {
	s := m.servers()
	index, err := s.Index(key)
	if err != nil {
		return nil, err
	}
	return s.at(index)
}

// Each visits every node until visit fails. Those that are down come last: FlushAll then reaches all
// the others, and still reports a server that may have kept its items.
func (m *MemcacheSelector) Each(visit func(net.Addr) error) error {
	s := m.servers()
	for _, down := range []bool{false, true} {
		for index := range s.addresses {
			if s.Down(index) != down {
				continue
			}
			server, err := s.at(index)
			if err == nil {
				err = visit(server)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}
