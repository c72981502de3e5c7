//go:build peers

package peers

import (
	"bytes"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/chash/chash/test/support/hosts"
)

// Start runs a server in the foreground until the test ends, and waits until it listens on an address
// or a socket's path.
func Start(t *testing.T, address, program string, args ...string) {
	t.Helper()
	t.Setenv("PATH", os.Getenv("PATH")+":/usr/sbin")
	var output bytes.Buffer
	server := exec.Command(program, args...)
	server.Stdout, server.Stderr, server.WaitDelay = &output, &output, time.Second
	hosts.Check(t, server.Start())
	ended := make(chan struct{})
	go func() {
		_ = server.Wait() // a signal ends it
		close(ended)
	}()
	t.Cleanup(func() {
		_ = server.Process.Signal(syscall.SIGTERM) // it may have ended by itself
		if <-ended; t.Failed() {
			t.Logf("%s said:\n%s", program, output.Bytes()[max(0, output.Len()-2000):])
		}
	})
	network := "tcp"
	if filepath.IsAbs(address) {
		network = "unix"
	}
	hosts.Await(t, program+" to listen", func() bool {
		select {
		case <-ended:
			t.Fatalf("%s has ended", program)
		default:
		}
		connection, err := net.Dial(network, address)
		return err == nil && connection.Close() == nil
	})
}
