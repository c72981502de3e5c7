// Package job does what capi/core/job.h asks for, in the library's own runtime or in chash-builder.
package job

import (
	"errors"
	"fmt"

	"github.com/chash/chash/ring"
)

// Kind is enum job_kind.
type Kind uint32

// The kinds of job.
const (
	New Kind = iota
	Set
	Add
	Remove
	Shares
)

// Job is the first half of struct job.
type Job struct {
	Kind    Kind
	Options string
	Old     []byte
	Count   uint64      // the length that the list claims
	Nodes   []ring.Node // empty if that is over the limit
	Node    int
	Down    []bool
}

// Answer is a new table or the shares, or neither if nothing changed.
type Answer struct {
	Table  *ring.Table
	Shares []float64
}

// Perform builds any new table in memory.
func (j Job) Perform(memory ring.Memory) (answer Answer, err error) {
	defer func() {
		if fault := recover(); fault != nil {
			err = fmt.Errorf("a bug in libchash: %v", fault)
		}
	}()
	if j.Kind == New {
		options, err := ring.ParseOptions(j.Options)
		if err == nil {
			answer.Table, err = ring.NewTable(options, memory)
		}
		return answer, err
	}
	old, err := ring.OpenTable(j.Old, memory)
	if err != nil {
		return Answer{}, err
	}
	if j.Kind == Shares {
		return Answer{Shares: old.Snapshot(j.Down).Shares()}, nil
	}
	next, err := j.edit(old)
	if err != nil || next == old {
		return Answer{}, err
	}
	return Answer{Table: next}, nil
}

func (j Job) edit(old *ring.Table) (*ring.Table, error) {
	if j.Kind == Remove {
		return old.Remove(j.Node)
	}
	if err := ring.CheckCount(j.Count); err != nil {
		return nil, err
	}
	if j.Kind == Add {
		return old.Add(j.Nodes[0])
	}
	return old.Set(j.Nodes)
}

// Status returns the CHASH_E value for an error.
func Status(err error) int32 {
	switch {
	case errors.Is(err, ring.ErrInvalid):
		return -4
	case errors.Is(err, ring.ErrLimit):
		return -5
	case errors.Is(err, ring.ErrNotMember):
		return -6
	case errors.Is(err, ring.ErrNoMemory):
		return -7
	default:
		return -8
	}
}
