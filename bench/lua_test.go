package bench

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

const luaTable = "LuaJIT in nginx, ns a key"

func init() {
	aim(
		target{luaTable, "100", "resty.chash", "`ring`", 13, false},
		target{luaTable, "10,000", "resty.chash", "`ring`", 8, false},
		target{luaTable, "100", "resty.chash", "`chash.resty`", 5, false},
		faster(luaTable, "1,000", "`ring`", 1.5),
		faster(luaTable, "10,000", "`ring`", 1.5),
		target{changeTable, "build", "resty.chash", "`chash.resty`", 2, false},
		target{changeTable, "build", "resty.chash", "`ring` in LuaJIT", 2, false},
		target{changeTable, "add one", "resty.chash", "`chash.resty`", 2, false},
		target{changeTable, "add one", "resty.chash", "`ring` in LuaJIT", 2, false},
		target{changeTable, "remove one", "resty.chash", "`ring` in LuaJIT", 2, false},
	)
}

func BenchmarkLua(b *testing.B) {
	script := hosts.WriteFile(b, hosts.OpenDir(b), "bench.lua", hosts.ReadFile(b, "hosts/lookups.lua"))
	start := func(config hosts.NginxConfig) *hosts.Nginx {
		config.Workers, config.HTTP = 1, fmt.Sprintf("init_by_lua_block { bench = dofile(%q) }", script)
		return hosts.StartNginx(b, config)
	}
	old := hosts.Release(b, "0.1.0")
	for w, arguments := range spreadOut(b) {
		n, before := start(hosts.NginxConfig{}), start(hosts.NginxConfig{Library: old + "/build/libchash.so", LuaDir: old + "/lua"})
		call := fmt.Sprintf(`return bench.lookups("%s")`, strings.Join(arguments, `", "`))
		tableOf(luaTable).addLines(b, w.column, n.Lua(call))
		for line := range strings.Lines(before.Lua(call)) {
			if !strings.HasPrefix(line, "resty.chash") {
				tableOf(luaTable).addLines(b, w.column, strings.Replace(line, "\t", inRelease+"\t", 1))
			}
		}
		n.Quit()
		before.Quit()
	}
	n := start(hosts.NginxConfig{})
	for range rounds {
		for i, output := range strings.Split(n.Lua("return bench.changes()"), "\f") {
			tableOf(changeTable).addLines(b, changeColumns[i], output)
		}
	}
	if n.Lua("return tostring(bench.has_peer)") != "true" {
		fmt.Println("resty.chash is not measured: put it on LUA_PATH, and its library on LUA_CPATH")
	}
}
