package ring

import (
	"errors"
	"fmt"

	"github.com/chash/chash/internal/fault"
	"github.com/chash/chash/internal/layout"
)

// A lookup fails with exactly one of these, which names the state that it met.
var (
	ErrEmpty    = errors.New("the ring has no nodes")
	ErrNoPoints = errors.New("every node has weight 0")
	ErrAllDown  = errors.New("every node is down")
)

// Other failures have a message of their own, and match one of these under [errors.Is].
var (
	ErrInvalid      = fault.ErrInvalid
	ErrLimit        = fault.ErrLimit
	ErrNotMember    = errors.New("not a member")
	ErrNoMemory     = fault.ErrNoMemory
	ErrIncomparable = errors.New("the rings hash keys differently")
)

// NodeError is a fault in one node of a list.
type NodeError struct {
	Index int // its place in the list, from 0
	Name  string
	Err   error
}

func (e *NodeError) Error() string {
	if e.Name == "" {
		return fmt.Sprintf("node %d of the list: %v", e.Index+1, e.Err)
	}
	return fmt.Sprintf("node %s: %v", fault.Quote(e.Name), e.Err)
}

func (e *NodeError) Unwrap() error { return e.Err }

// naming adds the node's name to a fault in one node of a list.
func naming(nodes []layout.Node, err error) error {
	if in, found := errors.AsType[fault.InNode](err); found {
		return &NodeError{in.Index, nodes[in.Index].Name, in.Err}
	}
	return err
}
