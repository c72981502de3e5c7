package c_test

import (
	"strings"
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

// QEMU 7.2 faults on the words that an AVX2 load's mask leaves out, which no CPU does.
func TestEveryKernelUnderQemu(t *testing.T) {
	t.Parallel()
	const longestKey = "70" // into a third stretch
	program, env := hosts.Link(t, "testdata/kernels.c"), hosts.LibraryEnv(t)
	want := hosts.Run(t, hosts.Command{Args: []string{program, longestKey}, Env: append(env, "CHASH_KERNEL=plain")})
	got := hosts.Run(t, hosts.Command{Args: []string{"qemu-x86_64", "-cpu", "max", program, longestKey}, Env: append(env, "CHASH_KERNEL=avx2")})
	if got != want {
		t.Errorf("avx2 under QEMU printed:\n%s\nand plain:\n%s", got, want)
	}
}

func TestGoAssemblyUnderQemu(t *testing.T) {
	t.Parallel()
	output := hosts.Run(t, hosts.Command{Dir: hosts.Path("internal"), Args: []string{
		"go", "test", "-count=1", "-vet=off", "-v", "-exec", "qemu-x86_64 -cpu max", "-run", "BesideUnmappedPages", "./hashes", "./table",
	}})
	if strings.Count(output, "--- PASS") != 2 {
		t.Errorf("want a test in each package:\n%s", output)
	}
}

// QEMU turns the keeper's clone into a fork, and ignores MADV_WIPEONFORK.
func TestHelperUnderQemu(t *testing.T) {
	command := install(t, compileHelperTest(t)).command("grows")
	command.Args = append([]string{"qemu-x86_64"}, command.Args...)
	runQuietly(t, command)
}
