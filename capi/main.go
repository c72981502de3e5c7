//go:build linux

// Command capi is the Go half of libchash.so: it builds tables for the C half, which reads them.
// Build it with make, which passes the linker flags that it needs.
package main

// #cgo CFLAGS: -I${SRCDIR}/../include -I${SRCDIR}/core -I${SRCDIR}/runtime -std=gnu11
// #include "runtime.h"
// /* make links the C in. These are weak only so that the go command can link this package alone. */
// #pragma weak exchange_job
import "C"

import (
	"errors"
	"runtime"
	"unsafe"

	"github.com/chash/chash/ring"
)

func main() {}

func init() { go serve() }

func serve() {
	reserveHeap()
	for {
		job := C.exchange_job()
		if err := perform(job); err != nil {
			job.status = status(err)
			message := unsafe.Slice((*byte)(unsafe.Pointer(&job.message[0])), len(job.message))
			message[copy(message[:len(message)-1], err.Error())] = 0
		}
	}
}

// reserveHeap maps, without touching it, all the heap that the largest list needs. Go would end
// the process if it had to ask for more under a memory cap.
func reserveHeap() {
	runtime.KeepAlive(make([]byte, 48<<20))
	runtime.GC()
}

func status(err error) C.int {
	switch {
	case errors.Is(err, ring.ErrInvalid):
		return C.CHASH_EINVAL
	case errors.Is(err, ring.ErrLimit):
		return C.CHASH_ELIMIT
	case errors.Is(err, ring.ErrNotMember):
		return C.CHASH_ENOTMEMBER
	case errors.Is(err, ring.ErrNoMemory):
		return C.CHASH_ENOMEM
	default:
		return C.CHASH_ERUNTIME
	}
}
