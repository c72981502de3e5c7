//go:build linux

package main

// #include "runtime.h"
// #pragma weak alloc_for_go
// #pragma weak block_free
import "C"

import (
	"fmt"
	"unsafe"

	"github.com/chash/chash/ring"
)

// perform turns a job's C values into a call to package ring, and its result back.
func perform(job *C.struct_job) (err error) {
	defer func() {
		if fault := recover(); fault != nil {
			err = fmt.Errorf("a bug in libchash: %v", fault)
		}
	}()
	if job.kind == C.JOB_NEW {
		return create(job)
	}
	old, err := ring.OpenTable(unsafe.Slice((*byte)(job.old), job.old_size), cMemory{})
	if err != nil {
		return err
	}
	if job.kind == C.JOB_SHARES {
		down := unsafe.Slice((*bool)(unsafe.Pointer(job.down)), old.Len())
		copy(unsafe.Slice((*float64)(job.shares), min(int(job.count), len(down))), old.Snapshot(down).Shares())
		return nil
	}
	next, err := edit(job, old)
	if err != nil || next == old {
		return err
	}
	return deliver(job, next)
}

func create(job *C.struct_job) error {
	options, err := ring.ParseOptions(text(job.options, job.options_len))
	if err != nil {
		return err
	}
	table, err := ring.NewTable(options, cMemory{})
	if err != nil {
		return err
	}
	return deliver(job, table)
}

func edit(job *C.struct_job, old *ring.Table) (*ring.Table, error) {
	if job.kind == C.JOB_REMOVE {
		return old.Remove(int(job.node))
	}
	if err := ring.CheckCount(uint64(job.count)); err != nil {
		return nil, err
	}
	nodes := make([]ring.Node, job.count)
	for i, node := range unsafe.Slice(job.nodes, job.count) {
		if node.name == nil && node.name_len > 0 {
			return nil, fmt.Errorf("%w: the name of node %d of the list is NULL", ring.ErrInvalid, i+1)
		}
		// One byte past the limit is enough to refuse a name, whatever length it claims.
		nodes[i] = ring.Node{Name: text(node.name, min(node.name_len, ring.MaxNameLength+1)), Weight: int(node.weight)}
	}
	if job.kind == C.JOB_ADD {
		return old.Add(nodes[0])
	}
	return old.Set(nodes)
}

func deliver(job *C.struct_job, table *ring.Table) error {
	if origins := table.Origins(); len(origins) > 0 {
		if job.origins = (*C.int32_t)(C.alloc_for_go(C.size_t(4 * len(origins)))); job.origins == nil {
			cMemory{}.Free(table.Block())
			return ring.ErrNoMemory
		}
		copy(unsafe.Slice((*int32)(job.origins), len(origins)), origins)
	}
	job.table = unsafe.Pointer(&table.Block()[0])
	return nil
}

// text views the caller's bytes, which last as long as the job.
func text(data *C.char, length C.size_t) string {
	return unsafe.String((*byte)(unsafe.Pointer(data)), length)
}

type cMemory struct{}

func (cMemory) Alloc(size int) []byte {
	if block := C.alloc_for_go(C.size_t(size)); block != nil {
		return unsafe.Slice((*byte)(block), size)
	}
	return nil
}

func (cMemory) Free(block []byte) { C.block_free(unsafe.Pointer(&block[0]), C.size_t(len(block))) }
