//go:build linux

package main

// #include "runtime.h"
import "C"

import (
	"unsafe"

	"github.com/chash/chash/capi/internal/job"
	"github.com/chash/chash/ring"
)

// perform turns a job's C values into Go's, and its answer back.
func perform(c *C.struct_job) error {
	answer, err := job.Job{
		Kind:    job.Kind(c.kind),
		Options: text(c.options, c.options_len),
		Old:     unsafe.Slice((*byte)(c.old), c.old_size),
		Count:   uint64(c.claimed_count),
		Nodes:   nodes(c),
		Node:    int(c.node),
		Down:    unsafe.Slice((*bool)(unsafe.Pointer(c.down)), c.down_count),
	}.Perform(cMemory{})
	copy(unsafe.Slice((*float64)(c.shares), c.share_count), answer.Shares)
	if answer.Table == nil {
		return err
	}
	return deliver(c, answer.Table)
}

func nodes(c *C.struct_job) []ring.Node {
	list := make([]ring.Node, c.count)
	for i, node := range unsafe.Slice(c.nodes, c.count) {
		list[i] = ring.Node{Name: text(node.name, min(node.name_len, C.NAME_BYTES_TO_READ)), Weight: int(node.weight)}
	}
	return list
}

func deliver(c *C.struct_job, table *ring.Table) error {
	if origins := table.Origins(); len(origins) > 0 {
		block := cMemory{}.Alloc(4 * len(origins))
		if block == nil {
			cMemory{}.Free(table.Block())
			return ring.ErrNoMemory
		}
		c.origins = (*C.int32_t)(unsafe.Pointer(&block[0]))
		copy(unsafe.Slice((*int32)(c.origins), len(origins)), origins)
	}
	c.table = unsafe.Pointer(&table.Block()[0])
	return nil
}

// text views the caller's bytes, which last as long as the job.
func text(data *C.char, length C.size_t) string {
	return unsafe.String((*byte)(unsafe.Pointer(data)), length)
}

type cMemory struct{}

func (cMemory) Alloc(size int) []byte {
	block := C.struct_block{size: C.size_t(size)}
	if callBriefly(C.alloc_for_go, unsafe.Pointer(&block)); block.start == nil {
		return nil
	}
	return unsafe.Slice((*byte)(block.start), size)
}

func (cMemory) Free(block []byte) {
	callBriefly(C.free_for_go, unsafe.Pointer(&C.struct_block{unsafe.Pointer(&block[0]), C.size_t(len(block))}))
}
