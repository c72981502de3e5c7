package table

import "github.com/chash/chash/internal/fault"

// Memory is ring.Memory.
type Memory interface {
	Alloc(size int) []byte
	Free(block []byte)
}

// GoMemory is the garbage collector's.
type GoMemory struct{}

// Alloc starts the block on a cache line.
func (GoMemory) Alloc(size int) []byte {
	room := make([]byte, size+cacheLine-1)
	return room[-address(room)%cacheLine:][:size]
}

// Free leaves the block to the collector.
func (GoMemory) Free([]byte) {}

func borrow[T any](memory Memory, count int) ([]T, error) {
	if count == 0 {
		return nil, nil
	}
	size := count * sizeOf[T]()
	block := memory.Alloc(size)
	if block == nil {
		return nil, fault.New(fault.ErrNoMemory, "out of memory: cannot allocate %d bytes to build the table", size)
	}
	return recast[T](block), nil
}

func giveBack[T any](memory Memory, items []T) {
	if len(items) > 0 {
		memory.Free(recast[byte](items))
	}
}
