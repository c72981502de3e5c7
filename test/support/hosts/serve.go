package hosts

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
)

// Program finds a program, also where a user who is not root has no PATH to it.
func Program(name string) string {
	if path, err := exec.LookPath(name); err == nil {
		return path
	}
	return "/usr/sbin/" + name
}

// Serve runs a server in the foreground until the test ends, and waits until it listens on an address
// or a socket's path.
func Serve(t testing.TB, address, program string, args ...string) {
	t.Helper()
	log, err := os.Create(filepath.Join(t.TempDir(), "log"))
	Check(t, err)
	server := exec.Command(Program(program), args...)
	server.Stdout, server.Stderr = log, log
	Check(t, server.Start())
	Check(t, log.Close())
	t.Cleanup(func() {
		_ = server.Process.Signal(syscall.SIGTERM) // it may have ended by itself
		_ = server.Wait()                          // it reports the signal
		if output := ReadFile(t, log.Name()); t.Failed() {
			t.Logf("%s said:\n%s", program, output[max(0, len(output)-2000):])
		}
	})
	network := "tcp"
	if filepath.IsAbs(address) {
		network = "unix"
	}
	Await(t, program+" to listen", func() bool {
		if !Alive(server.Process.Pid) {
			t.Fatalf("%s has ended", program)
		}
		connection, err := net.Dial(network, address)
		return err == nil && connection.Close() == nil
	})
}
