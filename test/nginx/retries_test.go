package nginx_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/chash/chash/ring"
	"github.com/chash/chash/test/support/hosts"
)

// These tests are about who else has a say in a retry: nginx's limit, the placeholder and other pools.

// besideNginx routes by ?key=, through the balancer as the upstream `pool` and
// through nginx's own hash as `native`. Each keeps connections alive.
func besideNginx(backends []*backend) hosts.NginxConfig {
	var nodes, servers string
	for _, b := range backends {
		nodes, servers = nodes+fmt.Sprintf("%q,", b.address), servers+"server "+b.address+";"
	}
	config := edited(withKeepalive(withoutLog(balancedOver("{"+nodes+"}", `layout = "nginx"`, 1))), "keepalive 16", "keepalive 64")
	config.HTTP += "upstream native { hash $arg_key consistent; " + servers + " keepalive 64; }"
	config.Server += "location /native/ { proxy_pass http://native/; }"
	return config
}

// nginxRing has the backends' addresses for names.
func nginxRing(t *testing.T, backends []*backend) *ring.Ring {
	r, err := ring.New(ring.Options{Layout: "nginx"})
	hosts.Check(t, err)
	for _, b := range backends {
		hosts.Check(t, r.Add(b.address, 1))
	}
	return r
}

// leaveIdle leaves each backend with so many idle connections from the upstream behind a path.
func leaveIdle(t *testing.T, n *hosts.Nginx, prefix string, backends []*backend, count int) {
	r := nginxRing(t, backends)
	for _, b := range backends {
		path, done := prefix+"/hold?key="+keyOf(t, r, b.address), make(chan error, count)
		for range count {
			go func() {
				_, err := n.Try(path)
				done <- err
			}()
		}
		hosts.Await(t, "held requests", func() bool { return int(b.held.Load()) == count })
		for range count {
			b.release <- struct{}{}
		}
		for range count {
			hosts.Check(t, <-done)
		}
	}
}

// nodesTried leaves out the dash of a retry that found no peer.
func nodesTried(reply hosts.Reply) []string {
	return slices.DeleteFunc(slices.Compact(attempts(reply)), func(item string) bool { return item == "-" })
}

func TestStaleConnectionsStayWithinNginxsLimitOfTries(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ limit, idle int }{{1, 3}, {2, 3}, {3, 3}, {1, 70}} {
		backends := startBackends(t, map[int]int{3: 6, 70: 2}[c.idle])
		config := edited(besideNginx(backends), "keepalive 64", "keepalive 256")
		config.Server += fmt.Sprintf("proxy_next_upstream_tries %d;", c.limit)
		n, r := hosts.StartNginx(t, config), nginxRing(t, backends)
		leaveIdle(t, n, "", backends, c.idle)
		for _, b := range backends {
			b.staling.Store(true)
		}
		reply := n.Get("/?key=k")
		wantEqual(t, fmt.Sprint(c, ": the status"), reply.Status, map[int]int{3: http.StatusOK, 70: http.StatusBadGateway}[c.idle])
		wantEqual(t, fmt.Sprint(c, ": the nodes tried"), fmt.Sprint(nodesTried(reply)), fmt.Sprint(walk(t, r, "k")[:c.limit]))
		wantEqual(t, fmt.Sprint(c, ": failures"), strings.Trim(n.Lua(column("failures")), "0 "), "")
		wantInLog(t, n, "is suspended", 0)
	}
}

func TestAPoisonousURLStaysWithinNginxsLimitOfTries(t *testing.T) {
	t.Parallel()
	backends := startBackends(t, 6)
	config := besideNginx(backends)
	config.Server += "proxy_next_upstream_tries 2;"
	n := hosts.StartNginx(t, config)
	leaveIdle(t, n, "", backends, 3)
	leaveIdle(t, n, "/native", backends, 3)
	native, ours := n.Get("/native/poison?key=k"), n.Get("/poison?key=k")
	wantEqual(t, "the status", ours.Status, native.Status)
	wantEqual(t, "the nodes tried", fmt.Sprint(nodesTried(ours)), fmt.Sprint(nodesTried(native)[:2]))
}

func TestThePlaceholderHasNoSayInRetries(t *testing.T) {
	t.Parallel()
	backends := startBackends(t, 3)
	for _, placeholder := range []string{
		"server 127.0.0.1:1 down;",
		"server 127.0.0.1:1 down; server 127.0.0.1:2 down;",
		"server 127.0.0.1:1 down; server 127.0.0.1:2 backup;",
		"server 127.0.0.1:1; server 127.0.0.1:2; server 127.0.0.1:3; server 127.0.0.1:4; server 127.0.0.1:5 backup;",
	} {
		for _, limit := range []int{0, 2} {
			config := edited(besideNginx(backends), "server 127.0.0.1:1;", placeholder)
			config.Server += fmt.Sprintf("proxy_next_upstream http_404; proxy_next_upstream_tries %d;", limit)
			n, query := hosts.StartNginx(t, config), "/missing?key="+keyWithShortWalk(nginxRing(t, backends).Snapshot())
			native, ours := n.Get("/native"+query), n.Get(query)
			wantEqual(t, placeholder, fmt.Sprint(ours.Status, ours.Body, attempts(ours)), fmt.Sprint(native.Status, native.Body, attempts(native)))
			wantNoCrash(t, n)
		}
	}
}

// twoPools gives the nodes a and b to `pool`, and the rest to `other`. Attempt i goes to the pool that
// `turn`, an expression in Lua, names.
func twoPools(backends []*backend, settings, turn string) hosts.NginxConfig {
	config := withKeepalive(balanced(backends[:2], settings, 1))
	config = edited(config, "pool = ", `other = assert(require("chash.balancer").new{ name = "other", nodes = `+nodeList(backends[2:])+`, `+settings+` }); pool = `)
	config = edited(config, "pool:log()", "pool:log(); other:log()")
	return edited(config, "pool:balance(", "local i = (ngx.ctx.i or 0) + 1; ngx.ctx.i = i; ("+turn+"):balance(")
}

func ofBothPools(n *hosts.Nginx, field string) string {
	return n.Lua(column(field)) + ", " + n.Lua("local pool = other; "+column(field))
}

func TestEachPoolJudgesItsOwnAttempts(t *testing.T) {
	t.Parallel()
	key := keyOf(t, goRing(t, "a", "b"), "a")
	for fault, c := range map[string]struct {
		cause    func(*backend)
		failures string
	}{
		"a stale connection": {func(b *backend) { b.staling.Store(true) }, "0 0"},
		"a refusal":          {(*backend).kill, "1 0"},
		"status 500":         {func(b *backend) { b.status.Store(500) }, "1 0"},
		"status 404":         {func(b *backend) { b.status.Store(404) }, "0 0"},
	} {
		for others, failures := range map[int]string{1: ", 0", 2: ", 0 0"} {
			backends := startBackends(t, 2+others)
			config := twoPools(backends, "balance_factor = 1.25", "i == 1 and pool or other")
			config.Server += "proxy_next_upstream error http_500 http_404;"
			n := hosts.StartNginx(t, config)
			if fault != "a refusal" {
				n.Body("/?key=" + key)
			}
			c.cause(backends[0])
			wantEqual(t, "who answered after "+fault, n.Body("/?key="+key), walk(t, goRing(t, namesOf(backends[2:])...), key)[0])
			wantEqual(t, "failures after "+fault, ofBothPools(n, "failures"), c.failures+failures)
			wantEqual(t, "loads", ofBothPools(n, "load"), "0 0"+failures)
			wantNoCrash(t, n)
		}
	}
}

func TestPoolsThatTakeTurnsTryNoNodeTwice(t *testing.T) {
	t.Parallel()
	for _, settings := range []string{"max_fails = 0", "max_fails = 0, structs = false"} {
		backends := startBackends(t, 4)
		config := twoPools(backends, settings, "i % 2 == 1 and pool or other")
		config.Server += "proxy_next_upstream http_404; proxy_next_upstream_tries 9;"
		n := hosts.StartNginx(t, config)
		first, second := walk(t, goRing(t, "a", "b"), "k"), walk(t, goRing(t, "c", "d"), "k")
		notFound := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			// status() settles whatever is over, as the timer might during any attempt.
			if _, err := n.Try("/lua?code=pool:status()other:status()return+1"); err == nil {
				w.WriteHeader(http.StatusNotFound)
			}
		})
		for _, b := range backends {
			b.health.Store(&notFound)
		}
		// A pool that is at its last node offers no retry.
		want := []string{named(backends, first[0]).address, named(backends, second[0]).address, named(backends, first[1]).address}
		reply := n.Get("/health?key=k")
		wantEqual(t, "the attempts with "+settings, fmt.Sprint(reply.Status, attempts(reply)), fmt.Sprint(http.StatusNotFound, want))
		wantNoCrash(t, n)
	}
}

func TestBalanceReturnsTheAddressAndPassesAHost(t *testing.T) {
	t.Parallel()
	b := startBackends(t, 1)
	config := edited(balanced(b, "", 1), "pool:balance(ngx.var.arg_key)", `
		ngx.config.ngx_lua_version = tonumber(ngx.var.arg_version)
		ngx.ctx.told = table.concat({ pool:balance("k", ({ host = "a.test", count = 1, empty = "", message = "no cookie found", list = {} })[ngx.var.arg_second]) }, " ")`)
	config = edited(config, "pool = ", `local balancer = require "ngx.balancer"; local set = balancer.set_current_peer
		function balancer.set_current_peer(address, port, host) ngx.ctx.host = host; return set(address, port, host) end; pool = `)
	config.Server += `header_filter_by_lua_block { ngx.header.Told = tostring(ngx.ctx.told) .. " " .. tostring(ngx.ctx.host) }`
	n := hosts.StartNginx(t, config)
	for query, want := range map[string]string{
		"version=10026&second=none":    "a " + b[0].address + " nil",
		"version=10026&second=count":   "a " + b[0].address + " nil",
		"version=10026&second=empty":   "a " + b[0].address + " nil",
		"version=10026&second=message": "a " + b[0].address + " nil",
		"version=10027&second=message": "a " + b[0].address + " nil",
		"version=10026&second=host":    "a " + b[0].address + " nil",
		"version=10027&second=host":    "a " + b[0].address + " a.test",
		"version=10027&second=list":    "a " + b[0].address + " nil",
	} {
		wantEqual(t, query, n.Get("/?"+query).Header.Get("Told"), want)
	}
	wantInLog(t, n, "a host for SNI needs lua-nginx-module 0.10.27", 1)
}
