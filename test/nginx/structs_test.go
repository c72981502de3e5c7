package nginx_test

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/chash/chash/test/support/hosts"
	"github.com/chash/chash/test/support/vectors"
)

// These tests are about the balancer's reach into nginx's own structures, which must never crash it.

func TestStructuresFullOfWildPointersDoNotFit(t *testing.T) {
	t.Parallel()
	n := hosts.StartNginx(t, balanced(nil, "", 1))
	wantEqual(t, "those that fit", n.Lua(`
		local ffi, exdata, structs = require "ffi", require "thread.exdata", require "chash.balancer.nginx.structs"
		local real, words, fits = exdata(), ffi.new("uintptr_t[64]"), 0
		local states, state = ffi.new("uintptr_t[5]"), ffi.new("intptr_t[4]", { 0, -1, -1, -1 })
		local function address(data) return ffi.cast("uintptr_t", data) end
		for _, wild in ipairs{ 0, 8, 2 ^ 46, address(words) } do
			for sound = 0, 2 do -- how much of the way to the state is right
				for i = 1, 63 do words[i] = wild end
				words[0], words[10] = 0x50545448, sound > 0 and address(states) or wild
				states[0], states[1], states[2], states[4] = sound > 1 and address(state) or wild, 1, 32, wild
				exdata(words)
				fits = fits + (structs.fit() and 1 or 0)
				exdata(real)
			end
		end
		return fits`), "0")
	wantNoCrash(t, n)
}

// systemd's SystemCallFilter=~@ipc kills a process that makes a pipe.
func TestStructuresAreCheckedWithoutAPipe(t *testing.T) {
	t.Parallel()
	const forbidPipes = `local ffi = require "ffi"
		ffi.cdef "typedef struct { uint16_t code; uint8_t yes, no; uint32_t value; } rule_t; int prctl(int, long, const void *, long, long);"
		local load, equals, answer, allow, kill = 0x20, 0x15, 0x06, 0x7fff0000, 0x80000000
		local pipe, pipe2 = unpack(ffi.arch == "x64" and { 22, 293 } or { 59, 59 })
		local rules = ffi.new("rule_t[5]", { { load }, { equals, 2, 0, pipe }, { equals, 1, 0, pipe2 }, { answer, 0, 0, allow }, { answer, 0, 0, kill } })
		local no_new_privileges, seccomp, filter = 38, 22, 2
		assert(ffi.C.prctl(no_new_privileges, 1, nil, 0, 0) == 0)
		assert(ffi.C.prctl(seccomp, filter, ffi.new("struct { uint16_t count; rule_t *rules; }", 5, rules), 0, 0) == 0)`
	config := withoutLog(balanced(startBackends(t, 2), "", 1))
	config.HTTP += "init_worker_by_lua_block { pool:status(); " + forbidPipes + " }"
	n := hosts.StartNginx(t, config)
	wantRoutedAs(t, n, goRing(t, "a", "b"))
	wantEqual(t, "the log", n.Log(), "")
}

func TestWithoutTheCodeCache(t *testing.T) {
	t.Parallel()
	backends := startBackends(t, 2)
	config := withoutLog(balanced(backends, "balance_factor = 1.25", 1))
	config.HTTP += "lua_code_cache off;"
	n := hosts.StartNginx(t, config)
	worker := n.Workers()[0]
	backends[0].kill()
	for _, key := range vectors.Keys(20) {
		wantEqual(t, key, n.Body("/?key="+key), "b")
	}
	wantEqual(t, "whether the worker lives", hosts.Alive(worker), true)
	hosts.Await(t, "no timer to hold a request's Lua state", func() bool { return n.Lua("return ngx.timer.pending_count()") == "0" })
	n.Quit()
	wantInLog(t, n, "exited on signal", 0)
}

func TestWorkersThatStopWithRequestsInFlight(t *testing.T) {
	t.Parallel()
	for _, signal := range []syscall.Signal{syscall.SIGTERM, syscall.SIGQUIT} {
		backends := startBackends(t, 2)
		config := withKeepalive(balanced(backends, "balance_factor = 1.25", 1))
		config.Main = "worker_shutdown_timeout 200ms;"
		n := hosts.StartNginx(t, config)
		abort := hold(t, n, backends, "k", 5)
		n.Signal(signal)
		hosts.Await(t, "nginx to stop", func() bool { return !hosts.Alive(n.Pid) })
		abort()
		wantNoCrash(t, n)
	}
}

func TestHTTP2StreamsKeepTheirOwnAttempts(t *testing.T) {
	t.Parallel()
	backends, address := startBackends(t, 3), hosts.FreeAddress(t)
	config := withKeepalive(withoutLog(balanced(backends, "max_fails = 0, balance_factor = 1.25", 1)))
	config.Server += "listen " + address + " http2;"
	n := hosts.StartNginx(t, config)
	backends[0].dropping.Store(true)
	backends[1].kill()

	transport := &http.Transport{Protocols: new(http.Protocols)}
	transport.Protocols.SetUnencryptedHTTP2(true)
	defer transport.CloseIdleConnections()
	var streams sync.WaitGroup
	for stream := range 20 {
		streams.Go(func() {
			for i := range 20 {
				response, err := (&http.Client{Transport: transport}).Get(fmt.Sprintf("http://%s/?key=%d-%d", address, stream, i))
				if err != nil {
					t.Error(err)
					return
				}
				if body, _ := io.ReadAll(response.Body); response.Body.Close() != nil || response.Proto+string(body) != "HTTP/2.0c" {
					t.Errorf("%s answered %q", response.Proto, body)
				}
			}
		})
	}
	streams.Wait()
	awaitInEachWorker(t, n, column("load"), "0 0 0")
	wantEqual(t, "a's failures", n.Lua("return pool:status().nodes[1].failures"), fmt.Sprint(backends[0].requests.Load()))
	wantNoCrash(t, n)
}

func TestArraysWithTheSixthFieldOfTheNoPoolPatch(t *testing.T) {
	t.Parallel()
	shim, err := os.ReadFile(hosts.Compile(t, "-shared", "-fPIC", "testdata/no_pool.c"))
	hosts.Check(t, err)
	backends := startBackends(t, 2)
	n := hosts.StartNginx(t, withoutLog(balanced(backends, "tries = 1, max_fails = 0", 1)))
	n.Body("/?key=k")
	wantEqual(t, "what was replaced", n.Lua(fmt.Sprintf(`
		local ffi, fit = require "ffi", require("chash.balancer.nginx.structs").fit
		ffi.cdef "void *push_without_pool(void *); int pushes;"
		package.loaded.shim = ffi.load(%q)
		for i = 1, debug.getinfo(fit, "u").nups do
			if debug.getupvalue(fit, i) == "array_push" then
				return (debug.setupvalue(fit, i, ffi.cast("void *", package.loaded.shim.push_without_pool)))
			end
		end`, hosts.WriteFile(t, n.Dir, "no_pool.so", string(shim)))), "array_push")

	for range 5 {
		wantEqual(t, "the status", n.Get("/poison?key="+keyOf(t, goRing(t, "a", "b"), "a")).Status, http.StatusBadGateway)
	}
	wantEqual(t, "failures", n.Lua(column("failures")), "5 0")
	wantEqual(t, "pushes", n.Lua("return package.loaded.shim.pushes"), "10")
	wantNoCrash(t, n)
}

func TestBalanceInAnotherPhaseRaisesAndHarmsNothing(t *testing.T) {
	t.Parallel()
	n := hosts.StartNginx(t, sharedOver(nodeList(startBackends(t, 1)), "max_conns = 1", 1))
	for range 2 { // before the structures are checked, and after
		if got := n.Lua(`return select(2, pcall(pool.balance, pool, "k"))`); !strings.Contains(got, "belongs in balancer_by_lua") {
			t.Errorf("balance() in content_by_lua gave %q", got)
		}
		wantEqual(t, "who answers", n.Body("/?key=k"), "a")
	}
	wantNoCrash(t, n)
}
