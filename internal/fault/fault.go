// Package fault makes the errors that package ring returns, for the packages behind it.
package fault

import (
	"errors"
	"fmt"
)

// The kinds of failure that arise behind package ring, which exports each.
var (
	ErrInvalid  = errors.New("invalid argument")
	ErrLimit    = errors.New("over a limit")
	ErrNoMemory = errors.New("out of memory")
)

type failure struct {
	kind    error
	message string
}

func (f failure) Error() string { return f.message }
func (f failure) Unwrap() error { return f.kind }

// New returns an error with a message of its own, which matches kind under errors.Is.
func New(kind error, format string, args ...any) error {
	return failure{kind, fmt.Sprintf(format, args...)}
}

// Invalid is New for ErrInvalid.
func Invalid(format string, args ...any) error { return New(ErrInvalid, format, args...) }

// Limit is New for ErrLimit.
func Limit(format string, args ...any) error { return New(ErrLimit, format, args...) }

// InNode is a fault in the node at an index of a list.
type InNode struct {
	Index int
	Err   error
}

func (e InNode) Error() string { return e.Err.Error() }

// Quote keeps users' text short and free of control characters in a message.
func Quote(text string) string {
	const most = 64
	if len(text) > most {
		return fmt.Sprintf("%q...", text[:most])
	}
	return fmt.Sprintf("%q", text)
}
