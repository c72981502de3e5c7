//go:build linux

// Package filelimit puts back the limit on open files, which package syscall raises for the whole
// process as it starts. It imports little, so that it starts straight afterwards.
package filelimit

import (
	"sync/atomic"
	"syscall"
	_ "unsafe" // for go:linkname
)

// Only package syscall knows what it found: a reading of our own could be the raised limit of
// another runtime that is starting.
//
//go:linkname original syscall.origRlimitNofile
var original atomic.Pointer[syscall.Rlimit]

func init() {
	if limit := original.Load(); limit != nil {
		_ = syscall.Setrlimit(syscall.RLIMIT_NOFILE, limit) // a sandbox that denies this denied the raising too
	}
}
