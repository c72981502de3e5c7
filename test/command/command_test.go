// Package command_test gives one file to a real server and to the command, and requires them to agree.
package command_test

import (
	"fmt"
	"net"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

var built sync.Once

// chash returns the command's two outputs, and whether it succeeded.
func chash(t *testing.T, stdin string, args ...string) (stdout, stderr string, succeeded bool) {
	t.Helper()
	built.Do(func() { hosts.Make(t, "build/chash") })
	var out, errs strings.Builder
	cmd := exec.Command(hosts.Path("build/chash"), args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(stdin), &out, &errs
	if err := cmd.Run(); err != nil && cmd.ProcessState.ExitCode() != 1 && cmd.ProcessState.ExitCode() != 2 {
		t.Fatalf("chash %v: %v\n%s", args, err, errs.String())
	}
	return out.String(), errs.String(), cmd.ProcessState.Success()
}

// wantAgreement asks a server where each key goes. locate must say the same, and detect must find a layout.
func wantAgreement(t *testing.T, file, choice string, keys []string, ask func(key string) string, flags ...string) {
	t.Helper()
	var seen []string
	reached := map[string]bool{}
	for _, key := range keys {
		node := ask(key)
		seen, reached[node] = append(seen, key+"\t"+node), true
	}
	located, notices, _ := chash(t, strings.Join(keys, "\n"), append([]string{"locate", file, "--select", choice}, flags...)...)
	lines := strings.Split(located, "\n")
	for i, want := range seen {
		if i >= len(lines) || lines[i] != want {
			t.Fatalf("%s: the server has %q, and locate %q\n%s%s", choice, want, lines[min(i, len(lines)-1)], notices, hosts.ReadFile(t, file))
		}
	}
	if len(reached) < 2 {
		t.Errorf("%s: every key went to one node, which proves little", choice)
	}
	if _, notices, matched := chash(t, strings.Join(seen, "\n"), "detect", file, "-", "--select", choice); !matched {
		t.Errorf("%s: %s", choice, notices)
	}
}

func makeKeys(count int, patterns ...string) (keys []string) {
	for i := range count {
		keys = append(keys, fmt.Sprintf(patterns[i%len(patterns)], uint32(i)*2654435761))
	}
	return keys
}

func listen(t *testing.T, network, address string) net.Listener {
	t.Helper()
	listener, err := net.Listen(network, address)
	hosts.Check(t, err)
	t.Cleanup(func() { _ = listener.Close() }) // a server may have closed it
	return listener
}
