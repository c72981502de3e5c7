package hosts

import (
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

// A Build is one way to make libchash.so.
type Build struct {
	Portable     bool
	dir, cc      string
	target, root string // what make is asked for, and its BUILD
	made         sync.Once
}

// The builds that tests use.
var (
	Main     = &Build{dir: "build", cc: "cc", target: "library", root: "build"}
	Portable = &Build{Portable: true, dir: "build/portable", cc: "cc", target: "portable", root: "build"}
	Musl     = &Build{Portable: true, dir: "build/musl/portable", cc: "musl-gcc", target: "portable", root: "build/musl"}
)

// Tested is the build that the suites run on, which CHASH_TEST_BUILD chooses.
var Tested = map[string]*Build{"": Main, "portable": Portable, "musl": Musl}[os.Getenv("CHASH_TEST_BUILD")]

// Library returns the path of the build's up-to-date libchash.so.
func (b *Build) Library(t testing.TB) string {
	t.Helper()
	b.made.Do(func() {
		args := []string{b.target, "BUILD=" + b.root}
		if b == Musl || Tested == Musl { // otherwise the user's CC stands, or each make would undo the last
			args = append(args, "CC="+b.cc)
		}
		Make(t, args...)
	})
	return Path(b.dir + "/libchash.so")
}

// Copy puts the build's files in dir, and returns the library's path.
func (b *Build) Copy(t testing.TB, dir string) string {
	t.Helper()
	library := WriteFile(t, dir, "libchash.so", ReadFile(t, b.Library(t)))
	if b.Portable {
		Check(t, os.Chmod(WriteFile(t, dir, "chash-builder", ReadFile(t, Path(b.dir+"/chash-builder"))), 0o755))
	}
	return library
}

// Compile builds a C program that can load the build, with PORTABLE defined as 1 if it is so.
func (b *Build) Compile(t testing.TB, args ...string) string {
	t.Helper()
	if b.Portable {
		args = append(args, "-DPORTABLE")
	}
	if b == Musl { // for the kernel's headers
		machine := strings.TrimSpace(Run(t, Command{Args: []string{"cc", "-dumpmachine"}}))
		args = append(args, "-idirafter", "/usr/include", "-idirafter", "/usr/include/"+machine)
	}
	return compile(t, b.cc, args)
}

// Library returns the path of the tested libchash.so, or of the one that make test-arm64 built.
func Library(t testing.TB) string {
	t.Helper()
	if foreign := os.Getenv("CHASH_TEST_LIBRARY"); foreign != "" {
		return foreign
	}
	return Tested.Library(t)
}

// CopyLibrary puts the tested library in dir, with all that it needs, and returns its path.
func CopyLibrary(t testing.TB, dir string) string {
	t.Helper()
	return Tested.Copy(t, dir)
}

// LibraryEnv lets a program find the tested library and the checkout's Lua modules.
func LibraryEnv(t testing.TB) []string {
	t.Helper()
	return []string{"CHASH_LIB=" + Library(t), "LD_LIBRARY_PATH=" + filepath.Dir(Library(t)), "LUA_PATH=" + Path("lua/?.lua") + ";;"}
}

// Link is Compile for a program that links to the tested library.
func Link(t testing.TB, args ...string) string {
	t.Helper()
	return Tested.Compile(t, append(args, Library(t))...)
}
