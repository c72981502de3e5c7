package c_test

import (
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/chash/chash/ring"
	"github.com/chash/chash/test/support/hosts"
)

// runQuietly fails on any output. The environment would make an ordinary Go library print.
func runQuietly(t *testing.T, c hosts.Command) {
	t.Helper()
	c.Env = slices.Concat(hosts.LibraryEnv(t), []string{"GODEBUG=gctrace=1,inittrace=1"}, c.Env)
	if output := hosts.Run(t, c); output != "" {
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
	for _, mode := range []string{"deep", "threads", "denied", "daemon"} {
		t.Run(mode, func(t *testing.T) { runQuietly(t, hosts.Command{Args: []string{program, mode}}) })
	}
	t.Run("deleted", func(t *testing.T) {
		dir := t.TempDir()
		library := hosts.WriteFile(t, dir, "libchash.so.0", hosts.ReadFile(t, hosts.Library(t)))
		runQuietly(t, hosts.Command{Args: []string{program, "deleted", library}, Dir: dir, Env: []string{"LD_LIBRARY_PATH=."}})
	})
}

func TestSignalsStayTheHosts(t *testing.T) {
	runQuietly(t, hosts.Command{Args: []string{hosts.Compile(t, "testdata/signals.c", "-ldl"), hosts.Library(t)}})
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
	flags := []string{"-fsanitize=address,undefined", "-fno-sanitize-recover=all"}
	dir := t.TempDir()
	hosts.Make(t, "library", "BUILD="+dir, "CFLAGS=-O1 -g "+strings.Join(flags, " "), "LDFLAGS="+flags[0])
	for source, args := range map[string][]string{"contracts.c": layoutNames(), "race.c": nil} {
		program := hosts.Compile(t, append(flags, "testdata/"+source, filepath.Join(dir, "libchash.so"))...)
		runQuietly(t, hosts.Command{Args: append(sanitized(program), args...), Env: []string{"LD_LIBRARY_PATH=" + dir}})
	}
}

type plainMemory struct{}

func (plainMemory) Alloc(size int) []byte { return make([]byte, size, size+8) }
func (plainMemory) Free([]byte)           {}

func TestThreadSanitizer(t *testing.T) {
	dir := t.TempDir()
	for _, names := range [][]string{nil, {"a0", "a1", "a2"}, {"b0", "b1", "b2", "b3", "b4"}} {
		table, err := ring.NewTable(ring.Options{}, plainMemory{})
		hosts.Check(t, err)
		table, err = table.Set(ring.Nodes(names...))
		hosts.Check(t, err)
		hosts.WriteFile(t, dir, "table-"+strconv.Itoa(len(names)), string(table.Block()))
	}
	sources, err := filepath.Glob(hosts.Path("capi/core/*.c"))
	hosts.Check(t, err)
	program := hosts.Compile(t, append(sources, "-fsanitize=thread", "-I"+hosts.Path("capi/core"), "testdata/race.c", "testdata/stored_tables.c")...)
	runQuietly(t, hosts.Command{Args: sanitized(program), Dir: dir})
}
