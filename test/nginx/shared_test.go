package nginx_test

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/chash/chash/test/support/crowd"
	"github.com/chash/chash/test/support/hosts"
)

// These tests are about `shared = true` and max_conns. The backends count what really reaches them.

func sharedOver(nodes, settings string, workers int) hosts.NginxConfig {
	return withoutLog(started(balancedOver(nodes, "shared = true, "+settings, workers)))
}

func heldBy(backends []*backend, names []string) (counts []int32) {
	for _, name := range names {
		counts = append(counts, named(backends, name).held.Load())
	}
	return counts
}

func TestWorkersThatRaceKeepToOneBound(t *testing.T) {
	t.Parallel()
	for settings, bound := range map[string]int{"balance_factor = 1.25": 4, "max_conns = 4": 4, "balance_factor = 1.25, balance_floor = 6": 6} {
		backends := crowd.StartBackends(t, 10)
		n := hosts.StartNginx(t, withKeepalive(sharedOver(`{ "`+strings.Join(backends.Addresses, `", "`)+`" }`, settings, 8)))
		crowd.Send(t, n.Address, 32, 40)
		if peak := backends.Peak(); peak > bound {
			t.Errorf("with %s the fullest node had %d requests", settings, peak)
		}
		awaitInEachWorker(t, n, column("load"), strings.TrimSpace(strings.Repeat("0 ", 10)))
		wantNoCrash(t, n)
	}
}

func TestACountEndsWithItsAttempt(t *testing.T) {
	t.Parallel()
	backends := startBackends(t, 3)
	config := withKeepalive(sharedOver(nodeList(backends), "max_conns = 1, max_fails = 0", 8))
	config.Server += `location /linger { content_by_lua_block {
		ngx.say(ngx.location.capture("/?key=hot").body); ngx.eof(); ngx.sleep(30)
	} }`
	n, order := hosts.StartNginx(t, config), walk(t, goRing(t, "a", "b", "c"), "hot")
	wantOwner := func(after string, count int) {
		t.Helper()
		for range count {
			wantEqual(t, "who answers after "+after, n.Body("/?key=hot"), order[0])
		}
	}
	wantOwner("another request", 200)
	for _, path := range []string{"/linger", "/redirected?key=hot", "/again?key=hot", "/poison?key=hot", "/slow?key=hot"} {
		n.Get(path)
		wantEqual(t, "loads after "+path, n.Lua(column("load")), "0 0 0")
		wantOwner(path, 8)
	}
	hosts.Await(t, "the backends to see the timeouts", func() bool { return countHeld(backends) == 0 })
	hold(t, n, backends, "hot", 1)()
	wantOwner("a client left", 8)

	named(backends, order[0]).staling.Store(true)
	for range 30 {
		n.Body("/?key=hot")
		wantEqual(t, "loads after a stale connection", n.Lua(column("load")), "0 0 0")
	}
	wantNoCrash(t, n)
}

func TestAFullNodePassesTheKeyOn(t *testing.T) {
	t.Parallel()
	backends := startBackends(t, 3)
	nodes := strings.Replace(nodeList(backends), `"c",`, `"c", backup = true,`, 1)
	order := append(walk(t, goRing(t, "a", "b"), "k"), "c")
	for name, config := range map[string]hosts.NginxConfig{
		"shared":     sharedOver(nodes, "max_conns = 2", 4),
		"one worker": withoutLog(balancedOver(nodes, "max_conns = 2", 1)),
		"with log()": started(balancedOver(nodes, "max_conns = 2, shared = true, structs = false", 4)),
	} {
		n := hosts.StartNginx(t, config)
		var aborts []func()
		for _, want := range []string{"[2 0 0]", "[2 2 0]", "[2 2 2]"} {
			aborts = append(aborts, hold(t, n, backends, "k", 2))
			wantEqual(t, name, fmt.Sprint(heldBy(backends, order)), want)
		}
		wantEqual(t, name+": when all are full", n.Get("/?key=k").Status, http.StatusBadGateway)
		wantInEachWorker(t, n, column("load"), "2 2 2")
		wantEqual(t, name+": loads in the metrics", strings.Contains(n.Lua("return pool:metrics()"), `chash_node_load{pool="default",node="c"} 2`), name != "one worker")
		for i := range aborts {
			aborts[len(aborts)-1-i]()
		}
		awaitInEachWorker(t, n, column("load"), "0 0 0")
		wantInEachWorker(t, n, column("fails"), "0 0 0")
		wantEqual(t, name+": who answers at last", n.Body("/?key=k"), order[0])
		wantNoCrash(t, n)
	}
}

func TestARetryThatFindsEveryNodeFullIsLoggedAsADash(t *testing.T) {
	t.Parallel()
	backends, order := startBackends(t, 2), walk(t, goRing(t, "a", "b"), "k")
	n := hosts.StartNginx(t, edited(sharedOver(nodeList(backends), "max_conns = 1", 1), "$upstream_addr", `"$upstream_addr; $upstream_status"`))
	defer hold(t, n, backends, "k", 1)()
	wantEqual(t, "the attempts", n.Get("/poison?key=k").Header.Get("Tried"), named(backends, order[1]).address+", -; 502, 502")
}

func TestWithoutSharedEachWorkerHasItsOwnCap(t *testing.T) {
	t.Parallel()
	backends := startBackends(t, 2)
	n := hosts.StartNginx(t, afterNew(balanced(backends, "max_conns = 1", 2), "pool:status()"))
	var clients sync.WaitGroup
	hosts.Await(t, "both workers to fill both nodes", func() bool {
		clients.Go(func() { _, _ = n.Try("/hold?key=k") }) // it ends with 502 or when it is released
		return countHeld(backends) == 4
	})
	wantInEachWorker(t, n, column("load"), "1 1")
	close(backends[0].release)
	close(backends[1].release)
	clients.Wait()
}

func TestAllWorkersShareOnePassiveHealth(t *testing.T) {
	t.Parallel()
	backends := startBackends(t, 2)
	n := hosts.StartNginx(t, withClock(sharedOver(nodeList(backends), "max_fails = 3, fail_timeout = 600", 8)))
	order := walk(t, goRing(t, "a", "b"), "k")
	owner := named(backends, order[0])
	expect := func(when string, requestsToOwner int32) {
		t.Helper()
		owner.requests.Store(0)
		for range 40 {
			wantEqual(t, when, n.Body("/?key=k"), order[1])
		}
		wantEqual(t, "requests to the owner "+when, owner.requests.Load(), requestsToOwner)
	}
	owner.dropping.Store(true)
	expect("as it fails", 3)
	n.Reload()
	expect("after a reload", 0)
	advance(n, 601)
	expect("when a probe fails", 1)

	owner.dropping.Store(false)
	owner.stalling.Store(true)
	advance(n, 601)
	answers := make(chan string, 40)
	for range cap(answers) {
		go func() {
			reply, err := n.Try("/?key=k")
			answers <- fmt.Sprint(reply.Body, err)
		}()
	}
	for range cap(answers) - 1 {
		wantEqual(t, "who answers during the probe", <-answers, order[1]+"<nil>")
	}
	close(owner.release)
	wantEqual(t, "the probe's answer", <-answers, order[0]+"<nil>")
	awaitInEachWorker(t, n, column("fails"), "0 0")
	wantInLog(t, n, "is suspended", 1)
	wantInLog(t, n, "has recovered", 1)
}

func TestAKilledWorkersCountsReturnAndADrainingOnesStay(t *testing.T) {
	t.Parallel()
	backends := startBackends(t, 1)
	n := hosts.StartNginx(t, sharedOver(nodeList(backends), "max_conns = 3", 1))
	old := n.Workers()[0]
	defer hold(t, n, backends, "k", 2)()
	n.Signal(syscall.SIGHUP)
	hosts.Await(t, "the old worker to drain", func() bool {
		return strings.Contains(hosts.ReadFile(t, "/proc/"+strconv.Itoa(old)+"/cmdline"), "shutting down")
	})
	defer hold(t, n, backends, "k", 1)()
	wantEqual(t, "a fourth request", n.Get("/?key=k").Status, http.StatusBadGateway)

	hosts.Check(t, syscall.Kill(old, syscall.SIGKILL))
	hosts.Await(t, "its counts to return", func() bool { return n.Lua(column("load")) == "1" })
	wantEqual(t, "who answers", n.Body("/?key=k"), "a")
}

func TestAnIdleServerEndsAKilledWorkersCountsBeforeItsIdIsReused(t *testing.T) {
	t.Parallel()
	backends := startBackends(t, 1)
	config := sharedOver(nodeList(backends), "max_conns = 1", 1)
	config.Under = []string{"env", "LD_PRELOAD=" + hosts.Compile(t, "-shared", "-fPIC", "testdata/reused_pid.c")}
	n := hosts.StartNginx(t, config)
	defer hold(t, n, backends, "k", 1)()
	killed := n.Workers()[0]
	replaceWorker(t, n, killed)
	awaitLog(t, n, fmt.Sprintf("the id %d is reused", killed))
	wantEqual(t, "who answers", n.Body("/?key=k"), "a")
}

func TestWithNoRoomAWorkerCountsForItself(t *testing.T) {
	t.Parallel()
	backends := startBackends(t, 2)
	n := hosts.StartNginx(t, sharedOver(nodeList(backends), "max_conns = 2", 1))
	n.Lua(`for i = 1, 100000 do require("chash.library").chash_hold("n" .. i, #("n" .. i), 1, nil) end return ""`)
	abort := hold(t, n, backends, "k", 3)
	wantEqual(t, "the loads", fmt.Sprint(heldBy(backends, walk(t, goRing(t, "a", "b"), "k"))), "[2 1]")
	abort()
	awaitInEachWorker(t, n, column("load"), "0 0")
	wantInLog(t, n, "this worker counts some requests for itself: there is no room", 1)
}

func TestWhatSharedNeeds(t *testing.T) {
	t.Parallel()
	n := hosts.StartNginx(t, balanced(nil, "", 1))
	for settings, reason := range map[string]string{`shared = true`: "`dict`", `shared = true, dict = "chash", name = "late"`: "in init_by_lua"} {
		if got := n.Lua(`return select(2, require("chash.balancer").new{ ` + settings + ` })`); !strings.Contains(got, reason) {
			t.Errorf("%s gave %q", settings, got)
		}
	}
	n = hosts.StartNginx(t, balanced(startBackends(t, 1), "shared = true", 1))
	n.Body("/?key=k")
	wantInLog(t, n, "shared = true needs pool:start()", 1)
}
