package hosts

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
)

// Server is a master process with forked workers, such as nginx or PHP-FPM.
type Server struct {
	t   testing.TB
	Dir string
	Pid int

	firstPid int // of the process that was started, which a daemon leaves behind
}

// start runs a master that writes its id to pidFile in s.Dir, and stops it when the test ends.
func (s *Server) start(pidFile string, env []string, args ...string) {
	s.t.Helper()
	log, err := os.OpenFile(filepath.Join(s.Dir, "error.log"), os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o666)
	Check(s.t, err)
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), env...), log, log
	Check(s.t, errors.Join(cmd.Start(), log.Close()))
	s.firstPid = cmd.Process.Pid
	ended := make(chan error, 1)
	go func() { ended <- cmd.Wait() }()
	s.t.Cleanup(s.kill)
	Await(s.t, args[0]+" to start", func() bool {
		select {
		case err := <-ended: // a daemon's first process ends without an error
			if err != nil {
				s.t.Fatalf("%s: %v\n%s", args[0], err, s.Log())
			}
		default:
		}
		text, _ := os.ReadFile(filepath.Join(s.Dir, pidFile))
		s.Pid, _ = strconv.Atoi(strings.TrimSpace(string(text)))
		return s.Pid > 0 && len(s.Workers()) > 0
	})
}

func (s *Server) kill() {
	if s.t.Failed() {
		log := s.Log()
		s.t.Log(log[max(0, len(log)-4000):])
	}
	if s.Pid > 0 && Alive(s.Pid) {
		_ = syscall.Kill(s.Pid, syscall.SIGSTOP) // or it would replace its workers
		for _, pid := range append(s.Workers(), s.Pid) {
			_ = syscall.Kill(pid, syscall.SIGKILL) // it may have ended by itself
		}
	}
}

// Log returns the error log.
func (s *Server) Log() string { return ReadFile(s.t, filepath.Join(s.Dir, "error.log")) }

// Signal sends a signal to the master.
func (s *Server) Signal(signal syscall.Signal) { Check(s.t, syscall.Kill(s.Pid, signal)) }

// Quit stops the server gracefully, and fails the test if any of its processes stays.
func (s *Server) Quit() {
	s.t.Helper()
	pids := append(s.Workers(), s.Pid)
	s.Signal(syscall.SIGQUIT)
	Await(s.t, "the server to quit", func() bool { return !slices.ContainsFunc(pids, Alive) })
	s.Pid = 0
}

// Replace sends a signal that reloads the server, and waits until every worker is new.
func (s *Server) Replace(signal syscall.Signal) {
	s.t.Helper()
	old := s.Workers()
	s.Signal(signal)
	Await(s.t, "new workers", func() bool { return !slices.ContainsFunc(old, Alive) && len(s.Workers()) > 0 })
}

// Workers returns the master's live children.
func (s *Server) Workers() (pids []int) {
	children, err := os.ReadFile(fmt.Sprintf("/proc/%d/task/%[1]d/children", s.Pid))
	candidates := strings.Fields(string(children))
	if err != nil { // not every kernel has that list
		candidates, err = filepath.Glob("/proc/[0-9]*")
		Check(s.t, err)
	}
	for _, name := range candidates {
		if pid, err := strconv.Atoi(filepath.Base(name)); err == nil && Figure(pid, "PPid") == s.Pid && Alive(pid) {
			pids = append(pids, pid)
		}
	}
	return pids
}

func statusField(pid int, field string) string {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid)) // a process that has ended has none
	_, rest, _ := strings.Cut(string(status), "\n"+field+":")
	if words := strings.Fields(rest); len(words) > 0 {
		return words[0]
	}
	return ""
}

// Figure returns a number from a process's status, such as "VmRSS", or 0 if it has ended.
func Figure(pid int, field string) int {
	figure, _ := strconv.Atoi(statusField(pid, field))
	return figure
}

// Alive reports whether a process is still running.
func Alive(pid int) bool {
	state := statusField(pid, "State")
	return state != "" && state != "Z"
}

// FreeAddress returns a loopback address that nothing listens on. Its port is below those that the
// kernel hands to clients, and its IP is this process's own, so it stays free.
func FreeAddress(t testing.TB) string {
	t.Helper()
	pid := os.Getpid()
	for range 1000 {
		address := fmt.Sprintf("127.%d.%d.%d:%d", 1+pid>>16, pid>>8&255, pid&255, 20000+portsUsed.Add(1))
		if isFree(t, netip.MustParseAddrPort(address)) {
			return address
		}
	}
	t.Fatal("no free port")
	return ""
}

// isFree binds and does not listen: a child that another test is forking would keep a listener open.
func isFree(t testing.TB, address netip.AddrPort) bool {
	socket, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC, 0)
	Check(t, err)
	defer func() { Check(t, syscall.Close(socket)) }()
	Check(t, syscall.SetsockoptInt(socket, syscall.SOL_SOCKET, syscall.SO_REUSEADDR, 1))
	return syscall.Bind(socket, &syscall.SockaddrInet4{Addr: address.Addr().As4(), Port: int(address.Port())}) == nil
}

var portsUsed atomic.Int32
