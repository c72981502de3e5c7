package ring

// Memory supplies tables, and the buffers that fill slots. libchash.so supplies C memory,
// where running out is an error rather than the end of the process.
type Memory interface {
	// Alloc returns size zeroed bytes at a multiple of 8, or nil if there is no room.
	Alloc(size int) []byte
	// Free takes back what Alloc returned.
	Free(block []byte)
}

type goMemory struct{}

func (goMemory) Alloc(size int) []byte { return recast[byte](make([]uint64, (size+7)/8))[:size] }
func (goMemory) Free([]byte)           {}

func borrow[T any](memory Memory, count int) ([]T, error) {
	if count == 0 {
		return nil, nil
	}
	size := count * sizeOf[T]()
	block := memory.Alloc(size)
	if block == nil {
		return nil, failf(ErrNoMemory, "out of memory: cannot allocate %d bytes to build the table", size)
	}
	return recast[T](block), nil
}

func giveBack[T any](memory Memory, items []T) {
	if len(items) > 0 {
		memory.Free(recast[byte](items))
	}
}
