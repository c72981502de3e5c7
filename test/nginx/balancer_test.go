package nginx_test

import (
	"context"
	"fmt"
	"math"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/chash/chash/test/support/hosts"
	"github.com/chash/chash/test/support/vectors"
)

func TestRetriesNeverRepeatAndFindTheLastLiveNode(t *testing.T) {
	t.Parallel()
	for _, settings := range []string{"max_fails = 0", "max_fails = 0, balance_factor = 1.25"} {
		backends := startBackends(t, 25) // more than the 20 that nginx's own hash would try
		n := hosts.StartNginx(t, balanced(backends, settings, 1))
		var names, addresses []string
		for _, b := range backends {
			names = append(names, b.name)
		}
		order := walk(t, goRing(t, names...), "k")
		for i, name := range order {
			addresses = append(addresses, named(backends, name).address)
			named(backends, name).dropping.Store(i < 24)
		}
		reply := n.Get("/?key=k")
		wantEqual(t, "who answered", reply.Body, order[24])
		wantEqual(t, "the attempts", reply.Header.Get("Tried"), strings.Join(addresses, ", "))

		named(backends, order[24]).kill()
		reply = n.Get("/?key=k")
		wantEqual(t, "the status", reply.Status, http.StatusBadGateway)
		wantEqual(t, "the attempts", reply.Header.Get("Tried"), strings.Join(addresses, ", "))
		wantEqual(t, "the loads", strings.Trim(n.Lua(column("load")), "0 "), "")
	}
}

func TestTriesLimitsTheAttempts(t *testing.T) {
	t.Parallel()
	n := hosts.StartNginx(t, balanced(startBackends(t, 4), "tries = 2", 1))
	reply := n.Get("/slow?key=k")
	wantEqual(t, "the status", reply.Status, http.StatusGatewayTimeout)
	wantEqual(t, "the attempts", len(strings.Split(reply.Header.Get("Tried"), ", ")), 2)
	wantEqual(t, "timeouts counted", strings.Count(n.Lua(column("health")), "failing"), 2)
}

func TestWithoutFailoverAKeyNeverMoves(t *testing.T) {
	t.Parallel()
	backends := startBackends(t, 2)
	n := hosts.StartNginx(t, balanced(backends, "failover = false, fail_timeout = 600", 1))
	order := walk(t, goRing(t, "a", "b"), "k")
	owner, other := named(backends, order[0]), named(backends, order[1])
	change(n, fmt.Sprintf("down(%q)", owner.name))
	wantEqual(t, "while marked down", n.Get("/?key=k").Status, http.StatusBadGateway)
	change(n, fmt.Sprintf("up(%q)", owner.name))
	wantEqual(t, "once up", n.Body("/?key=k"), owner.name)
	owner.dropping.Store(true)
	for range 3 {
		wantEqual(t, "while failing", n.Get("/?key=k").Status, http.StatusBadGateway)
	}
	wantEqual(t, "requests to the owner", owner.requests.Load(), 2)
	wantEqual(t, "requests to the other node", other.requests.Load(), 0)
}

func TestNothingLiveIsA502AndOneLogLine(t *testing.T) {
	t.Parallel()
	n := hosts.StartNginx(t, balanced(startBackends(t, 2), "", 2))
	for i, call := range []string{`set{ { name = "a", address = "127.0.0.1:1", down = true } }`, `set{}`} {
		change(n, call)
		wantEqual(t, "the status", n.Get("/").Status, http.StatusBadGateway)
		wantEqual(t, "log lines", strings.Count(n.Log(), "\n"), i+1)
		wantEqual(t, "those that say why", strings.Count(n.Log(), "no live upstreams"), i+1)
	}
}

func TestPassiveHealth(t *testing.T) {
	t.Parallel()
	backends := startBackends(t, 2)
	n := hosts.StartNginx(t, withClock(balanced(backends, "max_fails = 3, fail_timeout = 600", 1)))
	order := walk(t, goRing(t, "a", "b"), "k")
	owner := named(backends, order[0])
	expect := func(when string, answerer string, requestsToOwner int32) {
		owner.requests.Store(0)
		for range 6 {
			wantEqual(t, when, n.Body("/?key=k"), answerer)
		}
		wantEqual(t, "requests to the owner "+when, owner.requests.Load(), requestsToOwner)
	}
	owner.dropping.Store(true)
	expect("as it fails", order[1], 3)
	advance(n, 599)
	expect("within fail_timeout", order[1], 0)
	advance(n, 2)
	expect("when a probe fails", order[1], 1)
	owner.dropping.Store(false)
	advance(n, 601)
	expect("when a probe succeeds", order[0], 6)
	wantEqual(t, "fails", n.Lua(column("fails")), "0 0")
	node := fmt.Sprintf(`chash pool "default": node %q at %s`, owner.name, owner.address)
	wantInLog(t, n, node+" is suspended for 600 s: its connection failed", 1)
	wantInLog(t, n, node+" has recovered", 1)
	wantInLog(t, n, "chash pool", 2)
}

func TestOnlyAPeersOwnFailureCounts(t *testing.T) {
	t.Parallel()
	backends := startBackends(t, 2)
	n := hosts.StartNginx(t, balanced(backends, "tries = 1", 1))
	n.Get("/missing?key=k")
	n.Get("/redirected?key=k")
	abort := hold(t, n, backends, "k", 1)
	abort()
	wantEqual(t, "after a 404, a redirect and an aborted client", n.Lua(column("fails")), "0 0")

	named(backends, walk(t, goRing(t, "a", "b"), "k")[0]).kill()
	wantEqual(t, "the error page", n.Body("/redirected?key=k"), "page")
	wantEqual(t, "failures behind it", strings.Count(n.Lua(column("health")), "failing"), 1)
}

func TestTheKeyCanBeAVariable(t *testing.T) {
	t.Parallel()
	n, r := hosts.StartNginx(t, balanced(startBackends(t, 4), `key = "$arg_user"`, 1)), goRing(t, "a", "b", "c", "d")
	for _, key := range vectors.Keys(20) {
		wantEqual(t, "by the variable", n.Body("/?user="+key), walk(t, r, key)[0])
		wantEqual(t, "by the argument", n.Body("/?user=other&key="+key), walk(t, r, key)[0])
	}
	wantEqual(t, "with neither", n.Body("/"), walk(t, r, "")[0])
}

func TestALoneNodeIsNeverSuspended(t *testing.T) {
	t.Parallel()
	backends := startBackends(t, 1)
	n := hosts.StartNginx(t, balanced(backends, "", 1))
	backends[0].dropping.Store(true)
	wantEqual(t, "while failing", n.Get("/").Status, http.StatusBadGateway)
	backends[0].dropping.Store(false)
	wantEqual(t, "just after", n.Body("/"), "a")
}

func TestAddressFormsAndANodeThatMoves(t *testing.T) {
	t.Parallel()
	backends := append(startBackends(t, 1), startBackend(t, "b", "unix:"+hosts.OpenDir(t)+"/b.sock"))
	n := hosts.StartNginx(t, balanced(backends, "", 2))
	wantRoutedAs(t, n, goRing(t, "a", "b"))

	backends[0].kill()
	wantRoutedAs(t, n, goRing(t, "b"))
	change(n, "add"+startBackend(t, "a", hosts.FreeAddress(t)).node())
	wantRoutedAs(t, n, goRing(t, "a", "b"))

	// An IPv4 address inside an IPv6 one reaches loopback even where ::1 is turned off.
	c := startBackend(t, "c", hosts.FreeAddress(t))
	ip, port, err := net.SplitHostPort(c.address)
	hosts.Check(t, err)
	change(n, fmt.Sprintf(`add{ name = "c", address = "[::ffff:%s]:%s" }`, ip, port))
	wantRoutedAs(t, n, goRing(t, "a", "b", "c"))
}

func TestBadSettingsAreRefusedWithTheReason(t *testing.T) {
	t.Parallel()
	n := hosts.StartNginx(t, balanced(nil, "", 1))
	for settings, reason := range map[string]string{
		`nodes = { "10.0.0.256:80" }`:                   "no IP address, host name",
		`nodes = { "::1" }`:                             "needs brackets",
		`nodes = { "127.0.0.1:65536" }`:                 "port",
		`nodes = { "unix:" }`:                           "path",
		`nodes = { "127.0.0.1\0:80" }`:                  "control character",
		`nodes = { { address = "[::1]", wieght = 2 } }`: `no field "wieght"; did you mean "weight"?`,
		`dict = "absent"`:                               `no lua_shared_dict is named "absent"`,
		`key = "uri"`:                                   "must hold an nginx variable",
		`max_fails = -1`:                                "at least 0",
		`balance_factor = 0/0`:                          "at least 1",
		`balance_factor = 2, failover = false`:          "forbids",
		`max_fail = 1`:                                  `no option "max_fail"; did you mean "max_fails"?`,
		`nodse = {}`:                                    `did you mean "nodes"?`,
		`min_ringsize = 8`:                              `did you mean "min_ring_size"?`,
		`MaxRingSize = 8`:                               `did you mean "max_ring_size"?`,
		`zzzzzz = 1`:                                    "it takes balance_factor, balance_floor, check",
		`layout = "nginx", points = 1`:                  `no option "points"`,
		`key = "${uri"`:                                 "no variable's name",
		`key = {}`:                                      "must hold an nginx variable",
		`check = { intervall = 1 }`:                     `check has no option "intervall"; did you mean "interval"?`,
		`check = { fall = 1.5 }`:                        "check.fall must be a whole number",
		`check = { path = "/a b" }`:                     "check.path must",
		`check = { path = "/", host = "a\r\nb" }`:       "check.host must",
		`check = { path = "/", statuses = { 99 } }`:     "check.statuses must be at least 200",
		`check = { statuses = { 200 } }`:                "need check.path",
		`resolver = { "dns.internal" }`:                 "must be an IP address",
		`resolver = {}`:                                 "resolver must be a list",
		`slow_start = -1`:                               "slow_start must be at least 0",
		`slow_start = 1, failover = false`:              "forbids",
		`balance_floor = 4`:                             "needs balance_factor",
		`nodes = { { service = "a b" } }`:               "is no name",
		`nodes = { { service = "a", each = true } }`:    "no `address` or `each`",
		`nodes = { "[::1]", { address = "[::1]", backup = true } }`:          "twice",
		`nodes = { { address = "[::1]", backup = true } }, failover = false`: "forbids",
	} {
		if got := n.Lua(`return select(2, require("chash.balancer").new{ ` + settings + ` })`); !strings.Contains(got, reason) {
			t.Errorf("%s gave %q", settings, got)
		}
	}
	if got := n.Lua(`return select(2, require("chash.balancer").new{}:add("127.0.0.1:1"))`); !strings.Contains(got, "lua_shared_dict") {
		t.Errorf("a change without a dict gave %q", got)
	}
}

func countHeld(backends []*backend) (total int32) {
	for _, b := range backends {
		total += b.held.Load()
	}
	return total
}

// hold starts requests that stay open, one by one, and returns a function that aborts them.
func hold(t *testing.T, n *hosts.Nginx, backends []*backend, key string, count int32) (abort func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var clients sync.WaitGroup
	before := countHeld(backends)
	for i := range count {
		request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+n.Address+"/hold?key="+key, nil)
		hosts.Check(t, err)
		clients.Go(func() { _, _ = hosts.Send(request) }) // an abort is an error here
		hosts.Await(t, "a held request", func() bool { return countHeld(backends) > before+i })
	}
	return func() {
		cancel()
		clients.Wait()
		hosts.Await(t, "nginx to drop the requests", func() bool { return countHeld(backends) <= before })
	}
}

func TestAHotKeyKeepsWithinBoundsAndCountsReturnToZero(t *testing.T) {
	t.Parallel()
	backends := startBackends(t, 4)
	n := hosts.StartNginx(t, balanced(backends, "balance_factor = 1.25", 1))
	order := walk(t, goRing(t, "a", "b", "c", "d"), "hot")
	var aborts []func()
	for total := 1; total <= 40; total++ {
		aborts = append(aborts, hold(t, n, backends, "hot", 1))
		for _, b := range backends {
			if bound := math.Ceil(1.25 * float64(total) / 4); float64(b.held.Load()) > bound {
				t.Fatalf("%s holds %d of %d requests", b.name, b.held.Load(), total)
			}
		}
	}
	wantEqual(t, "the owner's load", named(backends, order[0]).held.Load(), 13)
	wantEqual(t, "the counts", n.Lua(column("load")),
		fmt.Sprint(backends[0].held.Load(), backends[1].held.Load(), backends[2].held.Load(), backends[3].held.Load()))

	// They end in every way: on a removed node, by a retry, answered, and aborted.
	change(n, fmt.Sprintf("remove(%q)", order[0]))
	close(named(backends, order[0]).release)
	named(backends, order[1]).kill()
	close(named(backends, order[2]).release)
	for _, abort := range slices.Backward(aborts) {
		abort()
	}
	change(n, "add"+named(backends, order[0]).node())
	hosts.Await(t, "the counts to reach zero", func() bool { return n.Lua(column("load")) == "0 0 0 0" })
}

func TestRedirectsAndSubrequestsLeakNoCount(t *testing.T) {
	t.Parallel()
	n := hosts.StartNginx(t, balanced(startBackends(t, 2), "balance_factor = 1.25", 1))
	for range 10 {
		n.Get("/redirected?key=hot")
		n.Get("/again?key=hot")
	}
	wantEqual(t, "after redirects", n.Lua(column("load")), "0 0")
	for range 10 {
		n.Body("/sub")
	}
	wantEqual(t, "after subrequests", n.Lua("collectgarbage(); "+column("load")), "0 0")
	wantNoCrash(t, n)
}
