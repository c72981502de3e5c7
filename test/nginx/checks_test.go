package nginx_test

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/chash/chash/test/support/hosts"
)

func (b *backend) answerChecks(handler http.HandlerFunc) { b.health.Store(&handler) }

func withStatus(status int) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(status) }
}

func stall(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }

func leader(t *testing.T, n *hosts.Nginx) int {
	pid := 0
	hosts.Await(t, "a leader", func() bool {
		pid, _ = strconv.Atoi(strings.Fields(n.Lua(`return ngx.shared.chash:get("chash:lease:default") or "none"`))[0])
		return pid != 0
	})
	return pid
}

func TestChecksAreSharedAndOutlastAReloadAndAWorker(t *testing.T) {
	t.Parallel()
	b := startBackends(t, 3)
	n := hosts.StartNginx(t, started(balanced(b, `check = { path = "/health", interval = 0.05, timeout = 20 }`, 2)))
	b[0].answerChecks(withStatus(http.StatusServiceUnavailable))
	awaitInEachWorker(t, n, column("health"), "unhealthy up up")
	wantRoutedAs(t, n, goRing(t, "b", "c"))
	wantInLog(t, n, "is suspended: it fails its checks: status 503", 1)

	// No probe of it ends now, so only the stored verdict can keep it out.
	release := make(chan struct{})
	b[0].answerChecks(func(w http.ResponseWriter, _ *http.Request) { <-release })
	old := n.Workers()
	n.Signal(syscall.SIGHUP)
	hosts.Await(t, "new workers", func() bool {
		return strings.Count(fmt.Sprint(append(n.Workers(), old...)), " ") > 3 && leader(t, n) != old[0] && leader(t, n) != old[1]
	})
	for range 20 {
		wantEqual(t, "after a reload", n.Lua(column("health")), "unhealthy up up")
	}

	change(n, `up("a")`)
	change(n, `down("b")`)
	wantEqual(t, "beside down() and up()", n.Lua(column("health")), "unhealthy down up")
	close(release)
	awaitInEachWorker(t, n, column("health"), "up down up")
	wantNoCrash(t, n)

	hosts.Await(t, "the old workers to go", func() bool { return len(n.Workers()) == 2 })
	replaceWorker(t, n, leader(t, n))
	b[2].kill()
	awaitInEachWorker(t, n, column("health"), "up down unhealthy")
}

func TestOneWorkerProbesAndCountsFallAndRise(t *testing.T) {
	t.Parallel()
	b := startBackends(t, 1)
	probes, replies := make(chan *http.Request), make(chan int)
	b[0].answerChecks(func(w http.ResponseWriter, r *http.Request) {
		select {
		case probes <- r:
			w.WriteHeader(<-replies)
		case <-r.Context().Done():
		}
	})
	_, port, err := net.SplitHostPort(b[0].address)
	hosts.Check(t, err)
	n := hosts.StartNginx(t, started(balancedOver(fmt.Sprintf("{ %q }", strings.Replace(b[0].address, port, "1", 1)), `check = {
		path = "/health?deep=1", host = "cache.internal", port = `+port+`, statuses = { 200, 404 },
		interval = 0.02, timeout = 30, fall = 3, rise = 2,
	}`, 2)))

	probe := <-probes
	wantEqual(t, "the request", probe.Host+probe.RequestURI, "cache.internal/health?deep=1")
	for _, step := range []struct {
		statuses []int
		health   string
	}{
		{[]int{500, 500, 404, 204, 500}, "up"},
		{[]int{302}, "unhealthy"},
		{[]int{200, 500, 404}, "unhealthy"},
		{[]int{200}, "up"},
	} {
		for _, status := range step.statuses {
			replies <- status
			<-probes // the verdict is posted before the next probe starts
		}
		wantInEachWorker(t, n, column("health"), step.health)
	}
	replies <- http.StatusOK
}

func TestACheckWithoutAPathOnlyConnects(t *testing.T) {
	t.Parallel()
	b := append(startBackends(t, 1), startBackend(t, "b", "unix:"+hosts.OpenDir(t)+"/b.sock"))
	n := hosts.StartNginx(t, started(balanced(b, `fail_timeout = 600, check = { interval = 0.05, timeout = 20 }`, 1)))
	for i, health := range []string{"unhealthy up", "up unhealthy"} {
		b[i].kill()
		n.Body("/?key=" + keyOf(t, goRing(t, "a", "b"), b[i].name)) // passive health may take it out too
		awaitInEachWorker(t, n, column("health"), health)
		b[i].start()
		awaitInEachWorker(t, n, column("health"), "up up")
	}
	wantEqual(t, "requests", b[0].requests.Load()+b[1].requests.Load(), 2)
}

func TestEndlessRepliesEndAtTheStatusOrTheTimeout(t *testing.T) {
	t.Parallel()
	b := startBackends(t, 5)
	for i, start := range []string{"HTTP/1.1 200 OK\r\n", "HTTP/1.1 103 Early Hints\r\n\r\nHTTP/1.0 204 \r\n", "HTTP/1.1 100 ", "SSH-2.0", ""} {
		b[i].answerChecks(func(w http.ResponseWriter, _ *http.Request) {
			connection, _, err := http.NewResponseController(w).Hijack()
			for text := start; err == nil; text = map[bool]string{true: "x"}[start != ""] {
				if _, err = io.WriteString(connection, text); start == "" {
					_, err = connection.Read(make([]byte, 1))
				}
				time.Sleep(20 * time.Millisecond)
			}
			_ = connection.Close() // nginx has closed its end
		})
	}
	n := hosts.StartNginx(t, started(balanced(b, `check = { path = "/health", interval = 0.05, timeout = 0.5 }`, 1)))
	awaitInEachWorker(t, n, column("health"), "up up unhealthy unhealthy unhealthy")
	awaitLog(t, n, "its reply is not HTTP")
}

func TestStalledProbesAreBoundedAndDelayNoOthers(t *testing.T) {
	t.Parallel()
	var backends []*backend
	var stalled, healthy atomic.Int32
	for i := range 101 {
		backends = append(backends, startBackend(t, fmt.Sprint("n", i), hosts.FreeAddress(t)))
		failed := false
		backends[i].answerChecks(func(w http.ResponseWriter, r *http.Request) {
			if i == 0 {
				healthy.Add(1)
			} else if !failed {
				failed = true
				w.WriteHeader(http.StatusInternalServerError)
			} else {
				stalled.Add(1)
				stall(w, r)
			}
		})
	}
	hosts.StartNginx(t, started(balanced(backends, `check = { path = "/health", interval = 0.05, timeout = 600 }`, 1)))
	hosts.Await(t, "probes to stall", func() bool { return stalled.Load() >= 32 })
	goal := healthy.Load() + 20
	hosts.Await(t, "the healthy node's probes", func() bool { return healthy.Load() >= goal })
	wantEqual(t, "probes open at once", stalled.Load(), 32)
}

func TestAPoolThatWasNotStartedSaysSo(t *testing.T) {
	t.Parallel()
	b := startBackends(t, 1)
	n := hosts.StartNginx(t, balanced(b, "check = {}", 1))
	for range 3 {
		wantEqual(t, "who answers", n.Body("/?key=k"), "a")
	}
	wantInLog(t, n, "need pool:start() in init_worker_by_lua", 1)
}

func TestNoNameOrReplySplitsALineOfTheLog(t *testing.T) {
	t.Parallel()
	const name = "a\r\nforged"
	b := startBackends(t, 3)
	for i, reply := range []string{"HTTP/1.1 503 \rforged\nforged\r\n\r\n", "\nforged\nforged\n"} {
		b[i+1].answerChecks(func(w http.ResponseWriter, _ *http.Request) {
			if connection, _, err := http.NewResponseController(w).Hijack(); err == nil {
				_, _ = io.WriteString(connection, reply) // the log shows whether it arrived
				_ = connection.Close()
			}
		})
	}
	b[0].name = name
	b[0].answerChecks(withStatus(http.StatusOK))
	n := hosts.StartNginx(t, started(balanced(b, fmt.Sprintf(`name = %q, check = { path = "/health", timeout = 20, fall = 1 }`, name), 1)))
	awaitInEachWorker(t, n, column("health"), "up unhealthy unhealthy")
	n.Get("/poison")
	const quoted = `"a\x0d\x0aforged"`
	for _, words := range []string{
		"chash pool " + quoted + ": node " + quoted + " at " + b[0].address + " is suspended for", "go to one node, now " + quoted,
		"it fails its checks: status 503", "it fails its checks: its reply is not HTTP",
	} {
		awaitLog(t, n, words)
	}
	wantInLog(t, n, "\nforged", 0)
	wantInLog(t, n, "\r", 0)
}
