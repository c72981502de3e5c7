package c_test

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/chash/chash/ring"
	"github.com/chash/chash/test/support/hosts"
)

// runWithGoDebug runs a program in an environment that would make an ordinary Go library print.
func runWithGoDebug(t *testing.T, c hosts.Command) string {
	t.Helper()
	c.Env = slices.Concat(hosts.LibraryEnv(t), []string{"GODEBUG=gctrace=1,inittrace=1"}, c.Env)
	return hosts.Run(t, c)
}

// runQuietly fails on any output.
func runQuietly(t *testing.T, c hosts.Command) {
	t.Helper()
	if output := runWithGoDebug(t, c); output != "" {
		t.Errorf("%v printed:\n%s", c.Args, output)
	}
}

// runUnlessRefused is runQuietly for a program that says so if this machine refuses what it needs.
func runUnlessRefused(t *testing.T, c hosts.Command) {
	t.Helper()
	output := runWithGoDebug(t, c)
	if call, refused := strings.CutPrefix(output, "refused: "); refused {
		hosts.Skip(t, "this machine refuses "+call)
	} else if output != "" {
		t.Errorf("%v printed:\n%s", c.Args, output)
	}
}

func layoutNames() (names []string) {
	for _, layout := range ring.Layouts() {
		names = append(names, layout.Name)
	}
	return names
}

func TestContractsAndBadInput(t *testing.T) {
	runQuietly(t, hosts.Command{Args: append([]string{hosts.Link(t, "testdata/contracts.c")}, layoutNames()...)})
}

func TestFork(t *testing.T) {
	program := hosts.Link(t, "testdata/fork.c")
	for _, mode := range []string{"deep", "threads", "denied", "daemon", "raw"} {
		t.Run(mode, func(t *testing.T) { runQuietly(t, hosts.Command{Args: []string{program, mode}}) })
	}
	t.Run("deleted", func(t *testing.T) {
		dir := t.TempDir()
		hosts.Check(t, os.Rename(hosts.CopyLibrary(t, dir), dir+"/libchash.so.0"))
		files, err := filepath.Glob(dir + "/*")
		hosts.Check(t, err)
		runQuietly(t, hosts.Command{Args: append([]string{program, "deleted"}, files...), Dir: dir, Env: []string{"LD_LIBRARY_PATH=."}})
	})
	t.Run("midway", func(t *testing.T) {
		runQuietly(t, hosts.Command{Args: []string{hosts.Link(t, "testdata/fork_midway.c")}})
	})
}

func TestEachRingsLockAcrossThreadsAndForks(t *testing.T) {
	runQuietly(t, hosts.Command{Args: []string{hosts.Link(t, "testdata/ring_locks.c", "-ldl")}})
}

func TestForkHandlersOlderThanTheLibrary(t *testing.T) {
	for _, source := range []string{"fork_handlers.c", "fork_handler_threads.c"} {
		t.Run(source, func(t *testing.T) {
			command := loading(t, source)
			runQuietly(t, command)
			runQuietly(t, hosts.Command{Args: append(command.Args, "no-wipe")})
		})
	}
}

func TestSetegidDuringChangesOnOldGlibc(t *testing.T) {
	runQuietly(t, hosts.Command{Args: []string{hosts.Link(t, "testdata/setegid.c")}})
}

func TestClosingEveryDescriptor(t *testing.T) {
	program := hosts.Link(t, "testdata/descriptors.c")
	for _, lack := range []string{"unshare", "close_range", "close_range and proc"} {
		t.Run("without "+lack, func(t *testing.T) {
			runUnlessRefused(t, hosts.Command{Args: []string{program, lack}})
		})
	}
}

// loading returns the command for a program that loads the library itself.
func loading(t *testing.T, source string, args ...string) hosts.Command {
	t.Helper()
	program := hosts.Tested.Compile(t, "testdata/"+source, "-ldl", "-lm")
	return hosts.Command{Args: append([]string{program, hosts.Library(t)}, args...)}
}

func TestSignalsStayTheHosts(t *testing.T) {
	t.Parallel()
	runQuietly(t, loading(t, "signals.c"))
}

func TestTheHostsStateStaysAsItWas(t *testing.T) {
	t.Run("one copy", func(t *testing.T) { runQuietly(t, loading(t, "host_state.c")) })
	t.Run("two copies", func(t *testing.T) { runQuietly(t, loading(t, "host_state.c", hosts.CopyLibrary(t, t.TempDir()))) })
}

func TestThreadLimitsAndLoneThreads(t *testing.T) {
	runQuietly(t, hosts.Command{Args: []string{hosts.Link(t, "testdata/threads.c")}})
}

func TestMemoryCapsAndFreeing(t *testing.T) {
	runQuietly(t, hosts.Command{Args: []string{hosts.Link(t, "testdata/memory.c")}})
}

func TestReadersRaceWriters(t *testing.T) {
	program := hosts.Link(t, "testdata/race.c")
	for _, mode := range []string{"", "no-membarrier", "membarrier-withdrawn"} {
		runQuietly(t, hosts.Command{Args: []string{program, mode}})
	}
}

// sanitized turns address randomisation off where it can: new kernels use more of it than gcc 12's
// sanitizers allow for.
func sanitized(args ...string) []string {
	if _, err := hosts.Try(hosts.Command{Args: []string{"setarch", "-R", "true"}}); err != nil {
		return args
	}
	return append([]string{"setarch", "-R"}, args...)
}

func TestAddressAndUndefinedBehaviorSanitizers(t *testing.T) {
	t.Parallel()
	flags := []string{"-fsanitize=address,undefined", "-fno-sanitize-recover=all"}
	dir := hosts.Path("build/sanitized") // It lasts, so the run on the other build finds the core compiled.
	target := map[bool]string{true: "portable", false: "library"}[hosts.Tested.Portable]
	oldHeaders := "-isystem test/c/testdata/old_headers "
	hosts.Make(t, target, "PORTABLE=0", "BUILD=build/sanitized", "CFLAGS=-O1 -g "+oldHeaders+strings.Join(flags, " "), "LDFLAGS="+flags[0])
	if hosts.Tested.Portable {
		dir += "/portable"
	}
	for source, args := range map[string][]string{"contracts.c": layoutNames(), "race.c": nil} {
		program := hosts.Tested.Compile(t, append(flags, "testdata/"+source, filepath.Join(dir, "libchash.so"))...)
		runQuietly(t, hosts.Command{Args: append(sanitized(program), args...), Env: []string{"LD_LIBRARY_PATH=" + dir}})
	}
	t.Run("built without close_range", func(t *testing.T) {
		program := hosts.Tested.Compile(t, append(flags, "testdata/descriptors.c", filepath.Join(dir, "libchash.so"))...)
		runUnlessRefused(t, hosts.Command{Args: sanitized(program, "unshare"), Env: []string{"LD_LIBRARY_PATH=" + dir}})
	})
	if !hosts.Tested.Portable { // the kernels are the same in both builds
		program := hosts.Compile(t, append(flags, "testdata/kernels.c", filepath.Join(dir, "libchash.so"))...)
		sameInEveryKernel(t, hosts.Command{Args: sanitized(program), Env: []string{"LD_LIBRARY_PATH=" + dir}})
	}
}

type plainMemory struct{}

func (plainMemory) Alloc(size int) []byte { return make([]byte, size, size+8) }
func (plainMemory) Free([]byte)           {}

func TestThreadSanitizer(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	for _, names := range [][]string{nil, {"a0", "a1", "a2"}, {"b0", "b1", "b2", "b3", "b4"}} {
		table, err := ring.NewTable(ring.Options{}, plainMemory{})
		hosts.Check(t, err)
		table, err = table.Set(ring.Nodes(names...))
		hosts.Check(t, err)
		hosts.WriteFile(t, dir, "table-"+strconv.Itoa(len(names)), string(table.Block()))
	}
	sources := strings.Fields(hosts.Run(t, hosts.Command{Args: []string{"find", hosts.Path("capi/core"), "-name", "*.c"}}))
	program := hosts.Compile(t, append(sources, "-O1", "-g1", "-fsanitize=thread", "-I"+hosts.Path("capi/core"), "testdata/race.c", "testdata/stored_tables.c")...)
	runQuietly(t, hosts.Command{Args: sanitized(program), Dir: dir})
}
