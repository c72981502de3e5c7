//go:build linux

// Command capi is the Go half of libchash.so: it builds tables for the C half, which reads them.
// Build it with make, which passes the linker flags that it needs.
package main

// #cgo CFLAGS: -I${SRCDIR}/../include -I${SRCDIR}/core -I${SRCDIR}/runtime -std=gnu11
// /* make links the C in. This flag lets the go command link the package alone. */
// #cgo LDFLAGS: -Wl,--unresolved-symbols=ignore-all
// #include "runtime.h"
import "C"

import (
	"runtime"
	"time"
	"unsafe"

	"github.com/chash/chash/capi/internal/job"
)

func main() {}

func init() { go serve() }

// callBriefly calls C without giving up Go's only processor, as cgo would. Go may need a new thread
// to take that over, and a job that has been taken must end even when no thread can be had.
//
//go:linkname callBriefly runtime.asmcgocall
//go:noescape
func callBriefly(function, argument unsafe.Pointer) int32

func serve() {
	reserveHeap()
	time.Sleep(time.Nanosecond) // the first timer opens descriptors, which the host may forbid later
	for {
		var taken *C.struct_job
		C.await_job()
		if callBriefly(C.take_job, unsafe.Pointer(&taken)); taken == nil {
			continue
		}
		if err := perform(taken); err != nil {
			taken.status = C.int(job.Status(err))
			message := unsafe.Slice((*byte)(unsafe.Pointer(&taken.message[0])), len(taken.message))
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
