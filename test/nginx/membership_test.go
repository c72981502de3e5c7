package nginx_test

import (
	"fmt"
	"net/url"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

const fingerprint = "return pool:status().fingerprint"

func TestSteadyTrafficThroughEveryKindOfChange(t *testing.T) {
	t.Parallel()
	b := startBackends(t, 5)
	n := hosts.StartNginx(t, balanced(b[:4], "fail_timeout = 0.2", 2))
	load := startTraffic(t, n)
	after := func(event string, mayFail int, members ...string) {
		// The very next request to each worker has the new ring.
		wantInEachWorker(t, n, fingerprint, goRing(t, members...).Snapshot().Fingerprint().String())
		if failures := load.flow(t, 400); len(failures) > mayFail {
			t.Fatalf("after %s: %v", event, failures)
		}
	}
	after("the start", 0, "a", "b", "c", "d")
	b[0].kill()
	after("a backend died", 0, "a", "b", "c", "d")
	b[0].requests.Store(0)
	b[0].start()
	hosts.Await(t, "its keys to return", func() bool { return b[0].requests.Load() > 50 })
	change(n, "add"+b[4].node())
	after("a node joined", 0, "a", "b", "c", "d", "e")
	change(n, `remove("b")`)
	after("a node left", 0, "a", "c", "d", "e")
	n.Reload()
	after("a reload", 0, "a", "c", "d", "e")
	wantNoCrash(t, n)

	victim := n.Workers()[0]
	hosts.Check(t, syscall.Kill(victim, syscall.SIGKILL))
	hosts.Await(t, "a new worker", func() bool { return !hosts.Alive(victim) && len(n.Workers()) == 2 })
	after("a worker died", 2, "a", "c", "d", "e") // each client may have had a request on it
	load.stop()

	first, last := goRing(t, "a", "b", "c", "d"), goRing(t, "a", "c", "d", "e")
	untouched := 0
	for key, answers := range load.answers {
		if owner := walk(t, first, key)[0]; owner != "a" && owner == walk(t, last, key)[0] {
			if untouched++; len(answers) != 1 || !answers[owner] {
				t.Errorf("%s belongs to %s, and was answered by %v", key, owner, answers)
			}
		}
	}
	if untouched < 20 {
		t.Errorf("only %d keys were checked", untouched)
	}
}

func TestWhichListWinsAfterAReload(t *testing.T) {
	t.Parallel()
	b := startBackends(t, 4)
	n := hosts.StartNginx(t, balanced(b[:2], "", 2))
	change(n, "add"+b[2].node())
	change(n, `down("a")`)
	expect := func(names, health string) {
		t.Helper()
		wantInEachWorker(t, n, column("name"), names)
		wantInEachWorker(t, n, column("health"), health)
	}

	n.Configure(balanced([]*backend{b[1], b[0]}, "max_fails = 5", 2))
	n.Reload()
	expect("a b c", "down up up")

	failing := balanced(b[3:], "", 2)
	failing.HTTP = strings.Replace(failing.HTTP, "})", `}); error("a later fault")`, 1)
	n.Configure(failing)
	n.Signal(syscall.SIGHUP)
	hosts.Await(t, "the reload to fail", func() bool { return strings.Contains(n.Log(), "a later fault") })
	expect("a b c", "down up up")

	n.Configure(balanced([]*backend{b[0], b[3]}, "", 2))
	n.Reload()
	expect("a d", "down up")
	change(n, `up("a")`)
	wantRoutedAs(t, n, goRing(t, "a", "d"))
}

func TestARejectedUpdateChangesNothing(t *testing.T) {
	t.Parallel()
	n := hosts.StartNginx(t, balanced(startBackends(t, 2), "", 2))
	stored := `pool:status(); local dict = ngx.shared.chash
		return { dict:get("chash:head:default"), " ", #dict:get_keys(), " ", pool:status().fingerprint }`
	before := n.Lua(stored)
	for call, reason := range map[string]string{
		`add("cache internal:80")`:            "host name",
		`add("127.0.0.1:1", 1.5)`:             "whole number",
		`add("127.0.0.1:1", 1000000)`:         "layout=slots",
		`set{ "127.0.0.1:1", "127.0.0.1:1" }`: "twice",
		`remove("z")`:                         "not in the ring",
		`down("z")`:                           "not in the ring",
		`set(numbered(100, ("n"):rep(1000)))`: "no memory",
	} {
		got := n.Lua(`local function numbered(count, prefix)
				local nodes = {}
				for i = 1, count do nodes[i] = { name = prefix .. i, address = "127.0.0.1:1" } end
				return nodes
			end
			return select(2, pool:` + call + `)`)
		if !strings.Contains(got, reason) {
			t.Errorf("%s gave %q", call, got)
		}
		wantInEachWorker(t, n, stored, before)
	}
	wantRoutedAs(t, n, goRing(t, "a", "b"))
}

func TestRacingUpdatesAllLand(t *testing.T) {
	t.Parallel()
	n := hosts.StartNginx(t, balanced(nil, "", 2))
	var names []string
	var clients sync.WaitGroup
	for client := range 6 {
		for i := range 20 {
			names = append(names, fmt.Sprint("n", client, "-", i+1))
		}
		clients.Go(func() {
			code := fmt.Sprintf(`for i = 1, 20 do assert(pool:add{ name = "n%d-" .. i, address = "127.0.0.1:1" }) end return "done"`, client)
			if reply, err := n.Try("/lua?code=" + url.QueryEscape(code)); reply.Body != "done" {
				t.Errorf("%+v, %v", reply, err)
			}
		})
	}
	clients.Wait()
	wantInEachWorker(t, n, fingerprint, goRing(t, names...).Snapshot().Fingerprint().String())
}

func TestStateOutlivesAFlushAndADeadLockHolder(t *testing.T) {
	t.Parallel()
	b := startBackends(t, 3)
	n := hosts.StartNginx(t, balanced(b[:1], "", 2))
	change(n, "add"+b[1].node())
	wantInEachWorker(t, n, column("name"), "a b")
	n.Lua(`ngx.shared.chash:flush_all(); return ""`)
	wantInEachWorker(t, n, column("name"), "a b")
	n.Lua(`ngx.shared.chash:add("chash:lock:default", true, 1); return ""`)
	change(n, "add"+b[2].node())
	wantInEachWorker(t, n, column("name"), "a b c")
}

// Every later release must read this, and must sign an unchanged config as this one does.
func TestStateOfFormat1(t *testing.T) {
	t.Parallel()
	const state = "chash 1 1700000000000 8e4408df3331e9b5ad6727533635f844\n" +
		"1 1 1 11 a127.0.0.1:1\n" + "3 0 5 7 b\x00\n 1[::1]:1\n" + "0 2 1 7 cunix:/c\n"
	config := balanced([]*backend{{name: "a", address: "127.0.0.1:1"}}, "", 1)
	n := hosts.StartNginx(t, config)
	read := `pool:status(); local dict = ngx.shared.chash; return dict:get(("chash:state:%.0f:default"):format(dict:get("chash:head:default")))`
	wantEqual(t, "the signature", strings.Fields(n.Lua(read))[3], strings.Fields(state)[3])

	n.Lua(`ngx.shared.chash:set("chash:state:5:default", ` + hosts.LuaString(state) + `); ngx.shared.chash:set("chash:head:default", 5); return ""`)
	n.Reload()
	wantEqual(t, "names", n.Lua(column("name")), "a b\x00\n 1 c")
	wantEqual(t, "addresses", n.Lua(column("address")), "127.0.0.1:1 [::1]:1 unix:/c")
	wantEqual(t, "weights", n.Lua(column("weight")), "1 3 0")
	wantEqual(t, "health", n.Lua(column("health")), "down up down")
	change(n, `up("a")`)
	change(n, `down("a")`)
	wantEqual(t, "the state written back", n.Lua(read), state)

	n.Lua(`ngx.shared.chash:set("chash:state:6:default", "chash 2"); ngx.shared.chash:set("chash:head:default", 6); return ""`)
	wantEqual(t, "weights beside an unknown format", n.Lua(column("weight")), "1 3 0")
	for _, report := range []string{n.Log(), n.Lua(`return select(2, pool:up("a"))`)} {
		if !strings.Contains(report, "newer libchash") {
			t.Errorf("an unknown format is reported as %q", report)
		}
	}
}

func TestAnEntryIsCheckedBeforeDNSGivesItNodes(t *testing.T) {
	t.Parallel()
	pods, port := startPods(t, 2)
	dns := hosts.StartDNS(t, records("b.test", pods...)...)
	n := hosts.StartNginx(t, resolving(dns, "{}", `layout = "haproxy"`, 2))
	entry := `{ address = "b.test:` + port + `", each = true, weight = 300 }`
	if got := n.Lua("return select(2, pool:add" + entry + ")"); !strings.Contains(got, "weights up to 256") {
		t.Errorf("add gave %q", got)
	}

	// Release 0.2.0 stored such an entry.
	change(n, "add"+strings.Replace(entry, "300", "200", 1))
	state := strings.Replace(n.Lua(storedState), "each 0 200", "each 0 300", 1)
	n.Lua(`ngx.shared.chash:set("chash:state:5:default", ` + hosts.LuaString(state) + `); ngx.shared.chash:set("chash:head:default", 5); return ""`)
	n.Reload()
	awaitInEachWorker(t, n, column("weight"), "150 150")
	dns.Serve(records("b.test", pods[1])...)
	awaitInEachWorker(t, n, addresses, pods[1].address)
	wantEqual(t, "who answers", n.Body("/?key=k"), "b")
	change(n, `remove("b.test:`+port+`")`)
	wantNoCrash(t, n, "lower ones are used", "its last answer stands")
}
