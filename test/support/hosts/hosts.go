// Package hosts builds libchash.so and runs the real programs that load it, for tests and benchmarks.
package hosts

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"
)

// Path returns the absolute path of a file of the checkout.
func Path(name string) string {
	_, here, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(here), "..", "..", "..", name)
}

// Check fails the test on an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Skip ends a test that this machine cannot run. go test would not say so, so make test prints the
// reasons that gather in build/skipped.
func Skip(t testing.TB, reason string) {
	t.Helper()
	Check(t, os.MkdirAll(Path("build"), 0o755))
	file, err := os.OpenFile(Path("build/skipped"), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o644)
	Check(t, err)
	_, err = fmt.Fprintf(file, "skipped %s: %s\n", t.Name(), strings.TrimSpace(reason))
	Check(t, errors.Join(err, file.Close()))
	t.Skip(reason)
}

// Make runs make in the checkout. Test packages run side by side, so it locks the folder that it builds in.
func Make(t testing.TB, args ...string) string {
	t.Helper()
	dir := "build"
	for _, arg := range args {
		if value, found := strings.CutPrefix(arg, "BUILD="); found {
			dir = value
		}
	}
	if !filepath.IsAbs(dir) {
		dir = Path(dir)
	}
	Check(t, os.MkdirAll(dir, 0o755))
	lock, err := os.Open(dir)
	Check(t, err)
	defer func() { Check(t, lock.Close()) }()
	Check(t, syscall.Flock(int(lock.Fd()), syscall.LOCK_EX))
	return Run(t, Command{Args: append([]string{"make", "-s", "-j2", "-C", Path(".")}, args...), Env: []string{"MAKEFLAGS="}})
}

// Command is a program to run to its end.
type Command struct {
	Args []string
	Env  []string // added to the test's own
	Dir  string
}

// Try returns the command's output, both streams together. It kills a command that hangs.
func Try(c Command) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), 9*time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, c.Args[0], c.Args[1:]...)
	cmd.Env, cmd.Dir, cmd.WaitDelay = append(os.Environ(), c.Env...), c.Dir, time.Second
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	output, err := cmd.CombinedOutput()
	return string(output), err
}

// Run is Try for a command that must succeed.
func Run(t testing.TB, c Command) string {
	t.Helper()
	output, err := Try(c)
	if err != nil {
		t.Fatalf("%v: %v\n%s", c.Args, err, output)
	}
	return output
}

// Use runs a program that finds the checkout's library.
func Use(t testing.TB, args ...string) string {
	t.Helper()
	return Run(t, Command{Args: args, Env: LibraryEnv(t)})
}

// Compile builds a C program, with sources and further flags in args, and returns its path.
func Compile(t testing.TB, args ...string) string {
	t.Helper()
	return compile(t, "cc", args)
}

func compile(t testing.TB, compiler string, args []string) string {
	t.Helper()
	program := filepath.Join(t.TempDir(), "program")
	flags := []string{compiler, "-O2", "-g", "-Wall", "-Wextra", "-Werror", "-pthread", "-I" + Path("include"), "-o", program}
	Run(t, Command{Args: append(flags, args...)})
	return program
}

// OpenDir returns a temporary directory with a short path, which other users may read.
func OpenDir(t testing.TB) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "chash")
	Check(t, err)
	t.Cleanup(func() { Check(t, os.RemoveAll(dir)) })
	Check(t, os.Chmod(dir, 0o755))
	return dir
}

// WriteFile writes text to a file in dir, and returns its path.
func WriteFile(t testing.TB, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	// A child forked meanwhile would hold the file open for writing, and it could not be run.
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	Check(t, os.WriteFile(path, []byte(text), 0o644))
	return path
}

// ReadFile returns a file's text.
func ReadFile(t testing.TB, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	Check(t, err)
	return string(text)
}

// Await polls until a condition holds, and fails the test if it never does.
func Await(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for range 3000 {
		if holds() {
			return
		}
		time.Sleep(10 * time.Millisecond)
	}
	t.Fatalf("gave up waiting for %s", what)
}

// BrokenLibraryDir returns a directory whose library will not load. First on the search path, it
// hides one that is installed.
func BrokenLibraryDir(t testing.TB) string {
	t.Helper()
	dir := t.TempDir()
	WriteFile(t, dir, "libchash.so", "")
	WriteFile(t, dir, "libchash.so.0", "")
	return dir
}

// LuaString spells any bytes as a Lua 5.1 literal.
func LuaString(text string) string {
	literal := []byte{'"'}
	for _, char := range []byte(text) {
		literal = fmt.Appendf(literal, `\%d`, char)
	}
	return string(literal) + `"`
}
