package nginx_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

// afterNew adds code to init_by_lua, once the pool is made.
func afterNew(config hosts.NginxConfig, code string) hosts.NginxConfig {
	return edited(config, " })\n", " }); "+code+"\n")
}

// failReload reloads with a config that nginx gives up on after init_by_lua has run.
func failReload(t *testing.T, n *hosts.Nginx, config hosts.NginxConfig, taken string) {
	const sign = "still could not bind"
	before := strings.Count(n.Log(), sign)
	config.HTTP += "server { listen " + taken + "; }"
	n.Configure(config)
	n.Signal(syscall.SIGHUP)
	hosts.Await(t, "the reload to fail", func() bool { return strings.Count(n.Log(), sign) > before })
}

func reloadWith(n *hosts.Nginx, config hosts.NginxConfig) {
	n.Configure(config)
	n.Reload()
}

func TestAnEditCountsThoughNoRequestSawIt(t *testing.T) {
	t.Parallel()
	b := startBackends(t, 3)
	first, second := balanced(b[:1], "", 2), balanced(b[1:2], "", 2)
	n := hosts.StartNginx(t, first)
	change(n, "set"+nodeList(b))

	failReload(t, n, second, b[0].address)
	reloadWith(n, first)
	reloadWith(n, first)
	wantInEachWorker(t, n, column("name"), "a b c")

	reloadWith(n, second)
	reloadWith(n, first)
	reloadWith(n, first)
	wantInEachWorker(t, n, column("name"), "a")

	change(n, "set"+nodeList(b))
	reloadWith(n, first)
	wantInEachWorker(t, n, column("name"), "a b c")
}

func TestCallsInInitTakeEffectOnlyIfTheReloadDoes(t *testing.T) {
	t.Parallel()
	b := startBackends(t, 4)
	n := hosts.StartNginx(t, balanced(b[:2], "", 2))
	change(n, `down("b")`)
	calls := `pool:status(); pool:get("k"); pool:metrics(); assert(pool:add` + b[3].node() + `); assert(pool:down("a")); seen = #pool:status().nodes`
	config := afterNew(balanced(b[:3], "", 2), calls)

	failReload(t, n, config, b[0].address)
	wantInEachWorker(t, n, column("health"), "up down")

	reloadWith(n, config)
	wantInEachWorker(t, n, "return seen", "4")
	wantInEachWorker(t, n, column("health"), "down down up up")

	// A worker that starts later must not make them again.
	change(n, `up("a")`)
	replaceWorker(t, n, n.Workers()[0])
	wantInEachWorker(t, n, column("health"), "up down up up")
}

func replaceWorker(t *testing.T, n *hosts.Nginx, victim int) {
	count := len(n.Workers())
	hosts.Check(t, syscall.Kill(victim, syscall.SIGKILL))
	hosts.Await(t, "a new worker", func() bool { return !hosts.Alive(victim) && len(n.Workers()) == count })
}

func TestTwoListsNeedTwoNames(t *testing.T) {
	t.Parallel()
	b := startBackends(t, 2)
	n := hosts.StartNginx(t, afterNew(balanced(b[:1], "", 1), `
		function make(name, nodes) return require("chash.balancer").new{ dict = "chash", name = name, nodes = nodes } end
		first, second = `+nodeList(b[:1])+`, `+nodeList(b[1:])+`
		again, other = assert(make(nil, first)), assert(make("other", second))
		refusals = { select(2, make(nil, second)), select(2, make("other", first)) }`))
	for _, code := range []string{"return refusals[1]", "return refusals[2]", "return select(2, make(nil, second))"} {
		if got := n.Lua(code); !strings.Contains(got, "`name`") {
			t.Errorf("%s gave %q", code, got)
		}
	}
	wantEqual(t, "their nodes", n.Lua(`return { pool:get("k"), (again:get("k")), (other:get("k")) }`), "aab")
	wantEqual(t, "a named pool that is made anew", n.Lua(`return (make("other", first):get("k"))`), "a")
}

func TestABinaryUpgradeFindsTheLibraryAndStartsAfresh(t *testing.T) {
	t.Parallel()
	config := balanced(startBackends(t, 2), "", 1)
	config.Daemon = true
	n := hosts.StartNginx(t, config)
	change(n, `down("a")`)

	n.Signal(syscall.SIGUSR2)
	upgraded := 0
	hosts.Await(t, "a new master", func() bool {
		text, _ := os.ReadFile(filepath.Join(n.Dir, "nginx.pid")) // it is absent for a moment
		upgraded, _ = strconv.Atoi(strings.TrimSpace(string(text)))
		return upgraded != 0 && upgraded != n.Pid
	})
	old := n.Pid
	n.Pid = upgraded
	hosts.Check(t, syscall.Kill(old, syscall.SIGQUIT))
	hosts.Await(t, "the old master to quit", func() bool { return !hosts.Alive(old) })
	wantEqual(t, "health", n.Lua(column("health")), "up up")
	wantRoutedAs(t, n, goRing(t, "a", "b"))
}

const storedState = `pool:status(); local dict = ngx.shared.chash
	return dict:get(("chash:state:%.0f:default"):format(dict:get("chash:head:default")))`

// Release 0.1.0 signed and wrote a list of fixed addresses as TestStateOfFormat1 has it.
func TestFormat2IsWrittenOnlyWhileTheListNeedsIt(t *testing.T) {
	t.Parallel()
	n := hosts.StartNginx(t, balanced([]*backend{{name: "a", address: "127.0.0.1:1"}}, "", 1))
	first := n.Lua(storedState)
	change(n, `add{ name = "b", address = "[::1]:1", backup = true, weight = 3 }`)
	change(n, `add{ service = "_s._tcp.internal", down = true }`) // the pool is not started, so nobody asks
	wantEqual(t, "the state", n.Lua(storedState), fmt.Sprintf("chash 2 %s %s\n", strings.Fields(first)[2], strings.Fields(first)[3])+
		"fixed 0 1 0 1 11 a127.0.0.1:1\n"+"fixed 1 3 0 1 7 b[::1]:1\n"+"service 0 1 2 16 16 _s._tcp.internal_s._tcp.internal\n")
	change(n, `remove("b")`)
	change(n, `remove("_s._tcp.internal")`)
	wantEqual(t, "the state without them", n.Lua(storedState), first)
}
