package nginx_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/chash/chash/ring"
	"github.com/chash/chash/test/support/hosts"
	"github.com/chash/chash/test/support/vectors"
)

// plainRing is a config that builds a ring in init_by_lua and routes by it, with no balancer.
func plainRing(nodes string, daemon bool) hosts.NginxConfig {
	return hosts.NginxConfig{Daemon: daemon, HTTP: `
		init_by_lua_block { ring = assert(require("chash").new{ nodes = ` + nodes + ` }) }
		upstream ring {
			server 127.0.0.1:1;
			balancer_by_lua_block { assert(require("ngx.balancer").set_current_peer(ring:get(ngx.var.arg_key))) }
		}`, Server: "location / { proxy_pass http://ring; }"}
}

func TestKeysStayWeightsCountAndARemovalMovesOnlyItsKeys(t *testing.T) {
	t.Parallel()
	b, keys := startBackends(t, 3), vectors.Keys(1500)
	n := hosts.StartNginx(t, plainRing(fmt.Sprintf("{ [%q] = 1, [%q] = 1, [%q] = 4 }", b[0].address, b[1].address, b[2].address), false))
	owners, counts := map[string]string{}, map[string]int{}
	for _, key := range keys {
		owners[key] = n.Body("/?key=" + key)
		counts[owners[key]]++
	}
	if heavy := counts["c"]; heavy < 800 || heavy > 1200 || counts["a"] == 0 || counts["b"] == 0 {
		t.Errorf("weights 1, 1 and 4 got %v", counts)
	}
	for _, key := range keys[:200] {
		wantEqual(t, key, n.Body("/?key="+key), owners[key])
	}
	n.LuaInEachWorker(fmt.Sprintf(`ring:remove(%q); return ""`, b[0].address))
	for _, key := range keys[:500] {
		if now := n.Body("/?key=" + key); now == "a" || now != owners[key] && owners[key] != "a" {
			t.Fatalf("%s went from %s to %s", key, owners[key], now)
		}
	}
}

func TestReloadsChangesInWorkersAndQuit(t *testing.T) {
	t.Parallel()
	for name, daemon := range map[string]bool{"daemon on": true, "daemon off": false} {
		t.Run(name, func(t *testing.T) {
			n := hosts.StartNginx(t, plainRing(`{ "start" }`, daemon))
			for reload := range 10 {
				node := fmt.Sprint("node-", reload)
				n.Configure(plainRing(fmt.Sprintf("{ %q }", node), daemon))
				n.Reload()
				want := goRing(t, node, "added").Snapshot().Fingerprint().String()
				wantInEachWorker(t, n, `assert(ring:add("added")); return ring:fingerprint()`, want)
			}
			for _, pid := range n.Workers() {
				if os.Getuid() == 0 && hosts.Figure(pid, "Uid") == 0 {
					t.Error("a worker runs as root")
				}
			}
			n.Quit()
			wantEqual(t, "the log", n.Log(), "")
		})
	}
}

func TestNginxLayoutEqualsNginx(t *testing.T) {
	t.Parallel()
	random, sockets := rand.New(rand.NewPCG(5, 6)), hosts.OpenDir(t)
	for range 6 {
		// nginx listens on each address itself, and answers with the node's index.
		var config hosts.NginxConfig
		var c vectors.Case
		var servers, nodes string
		for i := range 2 + random.IntN(10) {
			name := hosts.FreeAddress(t)
			if random.IntN(4) == 0 {
				name = fmt.Sprintf("unix:%s/%d.sock", sockets, random.Uint32())
			}
			node := ring.Node{Name: name, Weight: 1 + random.IntN(4)}
			c.Nodes = append(c.Nodes, node)
			servers += fmt.Sprintf("server %s weight=%d", name, node.Weight)
			nodes += fmt.Sprintf("assert(ring:add(%q, %d));", name, node.Weight)
			if i == 3 {
				c.Down, servers, nodes = []int{i}, servers+" down", nodes+fmt.Sprintf("assert(ring:down(%q));", name)
			}
			servers += ";"
			config.HTTP += fmt.Sprintf("server { listen %s; return 200 %d; }", name, i)
		}
		config.HTTP += `upstream native { hash $arg_key consistent; ` + servers + ` }
			init_by_lua_block { ring = require("chash").new{ layout = "nginx" }; ` + nodes + ` }`
		config.Server = `location / {
			proxy_pass http://native;
			header_filter_by_lua_block { ngx.header["Ours"] = ring:index(ngx.var.arg_key) - 1 }
		}`
		r, err := ring.New(ring.Options{Layout: "nginx"})
		hosts.Check(t, err)
		hosts.Check(t, c.Reach(r, false))

		n := hosts.StartNginx(t, config)
		for _, key := range vectors.Keys(250) {
			reply := n.Get("/?key=" + key)
			inGo, err := r.Snapshot().Index(key)
			hosts.Check(t, err)
			wantEqual(t, key+" in Lua", reply.Header.Get("Ours"), reply.Body)
			wantEqual(t, key+" in Go", fmt.Sprint(inGo), strings.TrimSpace(reply.Body))
		}
		n.Quit()
	}
}
