package c_test

import (
	"regexp"
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

func TestWithJemalloc(t *testing.T) {
	command := loading(t, "allocator.c")
	command.Env = []string{"LD_PRELOAD=libjemalloc.so.2"}
	runQuietly(t, command)
}

func TestWithGdb(t *testing.T) {
	output := hosts.Use(t, hosts.Link(t, "testdata/debugged.c"), "gdb")
	if !regexp.MustCompile(`#\d+ .* wait_for_gdb .*\n#\d+ .* main `).MatchString(output) {
		t.Errorf("gdb printed:\n%s", output)
	}
}

func TestWithValgrind(t *testing.T) {
	t.Parallel()
	args := []string{"valgrind", "-q", "--leak-check=full", "--error-exitcode=1"}
	if !hosts.Tested.Portable {
		args = append(args, "--suppressions="+hosts.Path("capi/runtime/valgrind.supp"))
	}
	args = append(args, hosts.Link(t, "testdata/debugged.c"))
	runQuietly(t, hosts.Command{Args: args})

	output, err := hosts.Try(hosts.Command{Args: append(args, "misuse"), Env: hosts.LibraryEnv(t)})
	if err == nil || !regexp.MustCompile(`(?s)Invalid read.*free'd`).MatchString(output) {
		t.Errorf("a key that was freed got %v:\n%s", err, output)
	}
}
