//go:build peers

package peers

import (
	"bufio"
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/chash/chash/test/support/hosts"
)

// start runs a server in the foreground until the test ends, and waits until it listens on an address.
func start(t *testing.T, address, program string, args ...string) {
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
	hosts.Await(t, program+" to listen", func() bool {
		select {
		case <-ended:
			t.Fatalf("%s has ended", program)
		default:
		}
		connection, err := net.Dial("tcp", address)
		return err == nil && connection.Close() == nil
	})
}

// answerGets speaks just enough of memcached's protocol to give every key one value: a node's place.
func answerGets(listener net.Listener, place int) {
	value := strconv.Itoa(place)
	for {
		connection, err := listener.Accept()
		if err != nil {
			return
		}
		go func() {
			for lines := bufio.NewScanner(connection); lines.Scan(); {
				_, key, _ := strings.Cut(strings.TrimRight(lines.Text(), " "), " ")
				_, _ = fmt.Fprintf(connection, "VALUE %s 0 %d\r\n%s\r\nEND\r\n", key, len(value), value) // the client reports a failure
			}
			_ = connection.Close()
		}()
	}
}
