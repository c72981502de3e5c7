package bench

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

func BenchmarkC(b *testing.B) {
	program := hosts.Link(b, "hosts/lookups.c", "-I"+hosts.Path("capi/core"), "-lmemcached")
	for _, w := range workloads() {
		tableOf(cTable).addLines(b, w.column, hosts.Use(b, append([]string{program}, w.arguments(b)...)...))
	}
}

func BenchmarkThreads(b *testing.B) {
	command := append([]string{hosts.Link(b, "hosts/threads.c")}, workloads()[1].arguments(b)...)
	tableOf(threadTable).addLines(b, "100 nodes", hosts.Use(b, command...))
}

func BenchmarkScale(b *testing.B) {
	program := hosts.Link(b, "hosts/scale.c")
	for range 5 {
		for i, column := range []string{"1,000 nodes", "10,000", "100,000"} {
			tableOf(scaleTable).addLines(b, column, hosts.Use(b, program, "1000"+strings.Repeat("0", i)))
		}
		tableOf("The library in a forked worker").addLines(b, "cost", hosts.Use(b, program, "worker"))
	}
}

func BenchmarkLua(b *testing.B) {
	script := hosts.WriteFile(b, hosts.OpenDir(b), "bench.lua", hosts.ReadFile(b, "hosts/lookups.lua"))
	start := func() *hosts.Nginx {
		return hosts.StartNginx(b, hosts.NginxConfig{Workers: 1, HTTP: fmt.Sprintf("init_by_lua_block { bench = dofile(%q) }", script)})
	}
	for _, w := range workloads() {
		n := start()
		tableOf(luaTable).addLines(b, w.column, n.Lua(fmt.Sprintf(`return bench.lookups("%s")`, strings.Join(w.arguments(b), `", "`))))
		n.Quit()
	}
	n := start()
	for range rounds {
		for i, output := range strings.Split(n.Lua("return bench.changes()"), "\f") {
			tableOf(changeTable).addLines(b, []string{"build", "add one", "remove one"}[i], output)
		}
	}
	if n.Lua("return tostring(bench.has_peer)") != "true" {
		fmt.Println("resty.chash is not measured: put it on LUA_PATH, and its library on LUA_CPATH")
	}
}
