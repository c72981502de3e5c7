package nginx_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chash/chash/ring"
	"github.com/chash/chash/test/support/hosts"
	"github.com/chash/chash/test/support/vectors"
)

// besideNative adds /native/, which nginx's own hash routes by a template, over backends of weights 1, 2 and so on.
func besideNative(backends []*backend, template, settings string) hosts.NginxConfig {
	var servers, nodes string
	for i, b := range backends {
		servers += fmt.Sprintf("server %s weight=%d;", b.address, i+1)
		nodes += fmt.Sprintf("{ address = %q, weight = %d },", b.address, i+1)
	}
	config := balancedOver("{"+nodes+"}", fmt.Sprintf(`layout = "nginx", key = %q, %s`, template, settings), 1)
	config.HTTP += fmt.Sprintf("upstream native { hash %q consistent; %s }", template, servers)
	config.Server += `location ~ ^/native/(\w*) { proxy_pass http://native; } location ~ ^/ours/(\w*) { proxy_pass http://pool; }`
	return config
}

func TestATemplateGivesTheKeyThatNginxWould(t *testing.T) {
	t.Parallel()
	backends := startBackends(t, 4)
	for _, template := range []string{"$host$args", "${arg_id}:x", "a-$arg_absent-$ARG_ID.b", "$1", "$1x$arg_id"} {
		n := hosts.StartNginx(t, besideNative(backends, template, ""))
		for i := range 40 {
			rest := fmt.Sprintf("/p%d?id=%d", i, i*7)
			wantEqual(t, template+" of "+rest, n.Body("/ours"+rest), n.Body("/native"+rest))
		}
		wantEqual(t, "the log", n.Log(), "")
	}
}

func TestTheFirstKeyOfAListThatIsNotEmpty(t *testing.T) {
	t.Parallel()
	n, r := hosts.StartNginx(t, balanced(startBackends(t, 4), `key = { "$arg_sid", "$arg_a$arg_b", "$arg_last" }`, 1)), goRing(t, "a", "b", "c", "d")
	for _, key := range vectors.Keys(20) {
		for _, query := range []string{"a=x&last=y&sid=", "sid=&last=y&b=", "last="} {
			wantEqual(t, query+key, n.Body("/?"+query+key), walk(t, r, key)[0])
		}
	}
}

func TestAMissingKeyIsReportedOnceAMinute(t *testing.T) {
	t.Parallel()
	backends := startBackends(t, 2)
	for settings, words := range map[string]string{
		`key = "$cookie_sidd"`:         `"$cookie_sidd"`,
		`key = "$1"`:                   `"$1"`,
		`key = "${arg_id}:x"`:          `"${arg_id}:x"`,
		`key = { "$arg_a", "$arg_b" }`: `"$arg_a", "$arg_b"`,
		``:                             "the key given to balance()",
	} {
		n := hosts.StartNginx(t, withClock(balanced(backends, settings, 1)))
		for minute := 1; minute <= 2; minute++ {
			for range 5 {
				n.Body("/")
			}
			wantInLog(t, n, "has nothing in "+words, minute)
			advance(n, 61)
		}
	}
}

func TestSpreadEmptyGoesRoundAsNginxDoes(t *testing.T) {
	t.Parallel()
	backends := startBackends(t, 3)
	n := hosts.StartNginx(t, besideNative(backends, "$1", "spread_empty = true"))
	turns := func(path string, count int) (names string) {
		for range count {
			names += n.Body(path)
		}
		return names
	}
	wantEqual(t, "the turns", turns("/ours/", 24), turns("/native/", 24))
	wantEqual(t, "with a key", turns("/ours/k", 4), turns("/native/k", 4))
	wantEqual(t, "the log", n.Log(), "")

	backends[1].kill()
	turns("/ours/", 6)
	wantEqual(t, "a's turns beside c alone", strings.Count(turns("/ours/", 40), "a"), 10)
}

func TestEveryLayoutRoutesAsItsRing(t *testing.T) {
	t.Parallel()
	backends := startBackends(t, 4)
	n := hosts.StartNginx(t, balanced(nil, "", 1))
	var names []string
	for _, b := range backends {
		names = append(names, b.address)
	}
	for _, layout := range ring.Layouts() {
		r, err := ring.New(ring.Options{Layout: layout.Name}, ring.Nodes(names...)...)
		hosts.Check(t, err)
		n.Lua(fmt.Sprintf(`_G.pool = assert(require("chash.balancer").new{ layout = %q, fail_timeout = 600, nodes = { "%s" } }); return ""`,
			layout.Name, strings.Join(names, `", "`)))
		owned := 0
		for _, key := range vectors.Keys(30) {
			if owner := walk(t, r, key)[0]; owner == names[0] {
				owned++
			}
			wantEqual(t, layout.Name, n.Get("/?key="+key).Header.Get("Tried"), walk(t, r, key)[0])
		}
		backends[0].dropping.Store(true)
		for _, key := range vectors.Keys(30) {
			n.Body("/?key=" + key)
		}
		backends[0].dropping.Store(false)
		wantEqual(t, layout.Name+": keys passed on", n.Lua(column("passed_on")), fmt.Sprint(owned, 0, 0, 0))
	}
	n.Lua(`assert(require("chash.balancer").new{ layout = "envoy", min_ring_size = 64, max_ring_size = 128 }); return ""`)
}
