package bench

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

const nginxTable = "nginx under wrk"

func init() {
	aim(target{nginxTable, "requests a second", "`chash.balancer`", "`hash ... consistent`", 0.9, false})
}

const wrkScript = `
	local requests, at = {}, 0
	function init(args)
		for key in io.lines(args[1]) do requests[#requests + 1] = wrk.format(nil, "/" .. key) end
	end
	function request()
		at = at % #requests + 1
		return requests[at]
	end`

// startProxy starts one worker that routes by an upstream block's directives.
func startProxy(b *testing.B, http, upstream, server string) *hosts.Nginx {
	return hosts.StartNginx(b, hosts.NginxConfig{
		Workers: 1,
		HTTP:    http + "keepalive_requests 1000000; upstream pool { " + upstream + " keepalive 512; keepalive_requests 1000000; }",
		Server:  server + `location / { proxy_pass http://pool; proxy_http_version 1.1; proxy_set_header Connection ""; }`,
	})
}

func BenchmarkNginx(b *testing.B) {
	var listens, servers, nodes string
	for range 100 {
		address := hosts.FreeAddress(b)
		listens, servers, nodes = listens+"listen "+address+";", servers+"server "+address+";", nodes+strconv.Quote(address)+","
	}
	hosts.StartNginx(b, hosts.NginxConfig{Workers: 1, HTTP: "server { keepalive_requests 1000000; " + listens + " return 200 ok; }"})
	balancer := func(settings string) *hosts.Nginx {
		return startProxy(b,
			`lua_shared_dict chash 1m; init_by_lua_block { pool = assert(require("chash.balancer").new{ dict = "chash", key = "$uri", `+settings+" nodes = {"+nodes+"} }) }",
			"server 127.0.0.1:1; balancer_by_lua_block { pool:balance() }", "log_by_lua_block { pool:log() }")
	}
	rows := []string{"`hash ... consistent`", "`chash.balancer`", "`chash.balancer`, bounded loads", "a bare ring in `balancer_by_lua`"}
	bare := startProxy(b, `init_by_lua_block { balancer = require "ngx.balancer"; ring = require("chash").new{ nodes = {`+nodes+`} } }`,
		"server 127.0.0.1:1; balancer_by_lua_block { balancer.set_current_peer(ring:get(ngx.var.uri)) }", "")
	proxies := []*hosts.Nginx{startProxy(b, "", "hash $uri consistent;"+servers, ""), balancer(""), balancer("balance_factor = 1.25,"), bare}
	script, keys := hosts.WriteFile(b, b.TempDir(), "keys.lua", wrkScript), workloads()[1].arguments(b)[0]
	for range 3 * rounds {
		for i, proxy := range proxies {
			output := hosts.Run(b, hosts.Command{Args: []string{"wrk", "-t1", "-c32", "-d1s", "-s", script, "http://" + proxy.Address, "--", keys}})
			rate := regexp.MustCompile(`Requests/sec: *(\S+)`).FindStringSubmatch(output)
			if rate == nil || strings.Contains(output, "Non-2xx") || strings.Contains(output, "errors") {
				b.Fatal(output)
			}
			tableOf(nginxTable).addLines(b, "requests a second", fmt.Sprintf("%s\t%s", rows[i], rate[1]))
		}
	}
}
