package ring

import (
	"errors"
	"fmt"
)

// A lookup fails with exactly one of these, which names the state that it met.
var (
	ErrEmpty    = errors.New("the ring has no nodes")
	ErrNoPoints = errors.New("every node has weight 0")
	ErrAllDown  = errors.New("every node is down")
)

// Other failures have a message of their own, and match one of these under [errors.Is].
var (
	ErrInvalid      = errors.New("invalid argument")
	ErrLimit        = errors.New("over a limit")
	ErrNotMember    = errors.New("not a member")
	ErrNoMemory     = errors.New("out of memory")
	ErrIncomparable = errors.New("the rings hash keys differently")
)

type failure struct {
	kind    error
	message string
}

func (f failure) Error() string { return f.message }
func (f failure) Unwrap() error { return f.kind }

func failf(kind error, format string, args ...any) error {
	return failure{kind, fmt.Sprintf(format, args...)}
}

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
	return fmt.Sprintf("node %s: %v", quote(e.Name), e.Err)
}

func (e *NodeError) Unwrap() error { return e.Err }

// quote keeps users' text short and free of control characters in a message.
func quote(text string) string {
	const most = 64
	if len(text) > most {
		return fmt.Sprintf("%q...", text[:most])
	}
	return fmt.Sprintf("%q", text)
}
