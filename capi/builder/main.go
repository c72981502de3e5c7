//go:build linux

// Command chash-builder does one job for the portable build of libchash.so, which starts it.
// Its standard input and output are a socket, which carries the request and then the reply.
package main

import (
	"fmt"
	"os"
	"syscall"
	"time"
)

// identity is set by make, to what it gives the library.
var identity = "unversioned"

func main() {
	if !hasLibrary() || len(os.Args) > 1 {
		fmt.Fprintf(os.Stderr, "chash-builder %s builds tables for the libchash.so beside it, and is not for use by hand\n", identity)
		os.Exit(2)
	}
	go showLife()
	if err := serve(os.Stdin, os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// hasLibrary also accepts a file, which the library of 0.2.0 passes, so that it learns our version.
func hasLibrary() bool {
	input, err := os.Stdin.Stat()
	return err == nil && (input.Mode().Type() == os.ModeSocket || input.Mode().IsRegular() && input.Size() > 0)
}

// showLife keeps the library from taking a long build for a stall.
func showLife() {
	for range time.Tick(500 * time.Millisecond) {
		_, _ = os.Stderr.Write([]byte{0}) // with no reader, nobody wants the table either
	}
}

// mappedMemory is memory for which running out is an error, as it is at the host's own limit.
type mappedMemory struct{ left uint64 }

func (m *mappedMemory) Alloc(size int) []byte {
	if uint64(size) > m.left {
		return nil
	}
	block, err := syscall.Mmap(-1, 0, size, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_PRIVATE|syscall.MAP_ANON)
	if err != nil {
		return nil
	}
	m.left -= uint64(size)
	const populateWrite = 23
	for _, advice := range []int{syscall.MADV_HUGEPAGE, populateWrite} {
		_ = syscall.Madvise(block, advice) // these only spare page faults
	}
	return block
}

func (m *mappedMemory) Free(block []byte) {
	if syscall.Munmap(block) == nil {
		m.left += uint64(len(block))
	}
}
