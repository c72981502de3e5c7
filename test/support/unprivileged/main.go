//go:build linux

// Command unprivileged runs a command under a seccomp filter that refuses unshare, as Docker's does:
//
//	go run ./test/support/unprivileged make test
package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"syscall"
	"unsafe"
)

// The syscall package lacks these.
const (
	prSetNoNewPrivs   = 38
	seccompModeFilter = 2
	seccompRetErrno   = 0x00050000
	seccompRetAllow   = 0x7fff0000
)

func main() {
	fmt.Fprintln(os.Stderr, "unprivileged:", run(os.Args[1:]))
	os.Exit(2)
}

// run returns only if it fails.
func run(command []string) error {
	if len(command) == 0 {
		return errors.New("name a command to run")
	}
	program, err := exec.LookPath(command[0])
	if err != nil {
		return err
	}
	runtime.LockOSThread() // the filter binds this thread, and what it runs
	if err := refuseUnshare(); err != nil {
		return fmt.Errorf("cannot set the filter: %w", err)
	}
	return syscall.Exec(program, command, os.Environ())
}

func refuseUnshare() error {
	rules := []syscall.SockFilter{
		{Code: syscall.BPF_LD | syscall.BPF_W | syscall.BPF_ABS}, // the call's number
		{Code: syscall.BPF_JMP | syscall.BPF_JEQ | syscall.BPF_K, K: syscall.SYS_UNSHARE, Jf: 1},
		{Code: syscall.BPF_RET | syscall.BPF_K, K: seccompRetErrno | uint32(syscall.EPERM)},
		{Code: syscall.BPF_RET | syscall.BPF_K, K: seccompRetAllow},
	}
	filter := syscall.SockFprog{Len: uint16(len(rules)), Filter: &rules[0]}
	if _, _, errno := syscall.RawSyscall6(syscall.SYS_PRCTL, prSetNoNewPrivs, 1, 0, 0, 0, 0); errno != 0 {
		return errno
	}
	if _, _, errno := syscall.RawSyscall(syscall.SYS_PRCTL, syscall.PR_SET_SECCOMP, seccompModeFilter, uintptr(unsafe.Pointer(&filter))); errno != 0 {
		return errno
	}
	return nil
}
