package bench

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chash/chash/test/support/crowd"
	"github.com/chash/chash/test/support/hosts"
)

// A proxyStarter puts a proxy in front of backends, and returns its address.
type proxyStarter func(b *testing.B, backends []string, workers int) string

func startNginxBefore(b *testing.B, workers int, http string) string {
	return hosts.StartNginx(b, hosts.NginxConfig{Workers: workers, HTTP: http, Server: "location / { proxy_pass http://pool; }"}).Address
}

func balancerWith(settings string) proxyStarter {
	return func(b *testing.B, backends []string, workers int) string {
		return startNginxBefore(b, workers, poolOf(`key = "$arg_key", balance_factor = 1.25, `+settings, `"`+strings.Join(backends, `", "`)+`"`, "")+
			"upstream pool { server 127.0.0.1:1; balancer_by_lua_block { pool:balance() } }")
	}
}

func startNativeWithCap(b *testing.B, backends []string, workers int) string {
	servers := "server " + strings.Join(backends, " max_conns=4; server ") + " max_conns=4;"
	return startNginxBefore(b, workers, "upstream pool { zone pool 1m; hash $arg_key consistent; "+servers+" }")
}

func startHAProxy(b *testing.B, backends []string, threads int) string {
	address := hosts.FreeAddress(b)
	config := fmt.Sprintf("global\n nbthread %d\n maxconn 200\nlisten pool\n mode http\n bind %s\n timeout connect 1m\n timeout client 1m\n timeout server 1m\n"+
		" balance url_param key\n hash-type consistent\n hash-balance-factor 125\n", threads, address)
	for i, backend := range backends {
		config += fmt.Sprintf(" server s%d %s\n", i, backend)
	}
	hosts.Serve(b, address, "haproxy", "-db", "-f", hosts.WriteFile(b, b.TempDir(), "haproxy.cfg", config))
	return address
}

// BenchmarkPeaks keeps 32 requests in flight on ten backends, so that a factor of 1.25 allows each 4.
func BenchmarkPeaks(b *testing.B) {
	for _, proxy := range []struct {
		row   string
		start proxyStarter
	}{
		{"Each worker for itself", balancerWith("")},
		{"The same, `balance_floor = 16`", balancerWith("balance_floor = 16,")},
		{"`shared = true`", balancerWith("shared = true,")},
		{"The same, `balance_floor = 8`", balancerWith("shared = true, balance_floor = 8,")},
		{"nginx, `zone` and `max_conns=4`", startNativeWithCap},
		{"HAProxy, `hash-balance-factor 125`", startHAProxy},
	} {
		for _, workers := range []int{1, 4, 16} {
			b.Run(fmt.Sprint(workers), func(b *testing.B) {
				backends := crowd.StartBackends(b, 10)
				crowd.Send(b, proxy.start(b, backends.Addresses, workers), 32, 200)
				tableOf("The fullest node's peak, by workers").add(proxy.row, fmt.Sprint(workers), float64(backends.Peak()))
			})
		}
	}
}
