package c_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

// kernelsHere reads the list from the refusal of a name that is none of them.
func kernelsHere(t *testing.T, c hosts.Command) []string {
	c.Env = append(slices.Clone(c.Env), "CHASH_KERNEL=none")
	refusal, err := hosts.Try(c)
	found := regexp.MustCompile(`CHASH_KERNEL names no kernel .* choose among:((?: \w+)+)`).FindStringSubmatch(refusal)
	if err == nil || found == nil {
		t.Fatalf("a wrong CHASH_KERNEL gave %v: %s", err, refusal)
	}
	return strings.Fields(found[1])
}

// sameInEveryKernel runs a build of testdata/kernels.c.
func sameInEveryKernel(t *testing.T, c hosts.Command) {
	with := func(kernel string) []string {
		return strings.Split(hosts.Run(t, hosts.Command{Args: c.Args, Env: append(slices.Clone(c.Env), "CHASH_KERNEL="+kernel)}), "\n")
	}
	kernels, want := kernelsHere(t, c), with("plain")
	t.Log("this CPU runs", kernels)
	if flags := hosts.ReadFile(t, "/proc/cpuinfo"); strings.Contains(flags, " avx2 ") && !slices.Contains(kernels, "avx2") {
		t.Error("the CPU has AVX2, and the library does not use it")
	}
	for _, kernel := range kernels[:len(kernels)-1] {
		got := with(kernel)
		for i := range want {
			if len(got) != len(want) || got[i] != want[i] {
				t.Fatalf("%s differs from plain at %s", kernel, want[i])
			}
		}
	}
}

func TestEveryKernelEqualsThePlainOne(t *testing.T) {
	sameInEveryKernel(t, hosts.Command{Args: []string{hosts.Link(t, "testdata/kernels.c")}, Env: hosts.LibraryEnv(t)})
}

func TestFewReplicasAreTheFirstOfMany(t *testing.T) {
	program := hosts.Link(t, "testdata/few_replicas.c")
	runQuietly(t, hosts.Command{Args: []string{program, "ring", "nginx", "ketama", "dalli", "haproxy", "varnish", "predis", "java-stride", "php-memcache"}})
}
