// Package examples_test runs the examples, and the snippets of the manual.
package examples_test

import (
	"fmt"
	"maps"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

func wantMatch(t *testing.T, what, output, pattern string) {
	t.Helper()
	if !regexp.MustCompile(pattern).MatchString(output) {
		t.Errorf("%s does not match %s:\n%s", what, pattern, output)
	}
}

const fewMove = `joins: 2\d\d\d of 10000 keys move, 0 of them between the old nodes`

func TestOneExampleForEachHost(t *testing.T) {
	inC := hosts.Use(t, hosts.Link(t, hosts.Path("examples/c/place.c")))
	wantMatch(t, "C", inC, `^(user:\d -> cache-.\n){5}.*`+fewMove)
	for _, command := range [][]string{{"php", hosts.Path("examples/php/place.php")}, {"go", "run", hosts.Path("examples/embedded")}} {
		if got := hosts.Use(t, command...); strings.Count(got, "\n") != 5 || !strings.HasPrefix(inC, got) {
			t.Errorf("%s differs from C:\n%s", command[0], got)
		}
	}
	wantMatch(t, "Lua", hosts.Use(t, "luajit", hosts.Path("examples/lua/shards.lua")), `^(user:\d -> 127.0.0.\d:8\d\n){5}.*`+fewMove)
}

func TestDemo(t *testing.T) {
	wantMatch(t, "make demo", hosts.Make(t, "demo"), `(?s)LuaJIT.*`+fewMove+`.*hash % N`)

	// The same on a machine whose PATH has no LuaJIT.
	bin := t.TempDir()
	for _, tool := range []string{"cc", "gcc", "as", "ld", "go"} {
		path, err := exec.LookPath(tool)
		hosts.Check(t, err)
		hosts.Check(t, os.Symlink(path, filepath.Join(bin, tool)))
	}
	output := hosts.Run(t, hosts.Command{Args: []string{hosts.Path("scripts/demo"), "build"}, Dir: hosts.Path("."), Env: []string{"PATH=" + bin}})
	wantMatch(t, "the demo", output, `(?s)^C, .*`+fewMove+`.*embedded.*user:5`)
}

func TestNginxDemo(t *testing.T) {
	output := hosts.Use(t, hosts.Path("scripts/demo-nginx"), t.TempDir())
	wantMatch(t, "the demo", output, `(?s)^(/user/\d -> backend 1808[123]\n){8}.*"cache-d".* up .*backend 18084`)
}

const podResolvConf = "search shop.svc.cluster.local svc.cluster.local cluster.local\noptions ndots:5\n"

// runExample starts a config of examples/nginx, as in a pod whose DNS has some records, and returns a
// function that sends it a request.
func runExample(t *testing.T, config string, records ...string) func(method, target, origin string) hosts.Reply {
	dir := t.TempDir()
	args := append(hosts.StartDNS(t, records...).AsSystem(podResolvConf, ""), hosts.Path("examples/nginx/run"), config, dir)
	server := exec.Command(args[0], args[1:]...)
	server.Env, server.Stderr = append(os.Environ(), hosts.LibraryEnv(t)...), os.Stderr
	hosts.Check(t, server.Start())
	t.Cleanup(func() {
		hosts.Check(t, server.Process.Signal(syscall.SIGTERM))
		hosts.Check(t, server.Wait())
	})
	hosts.Await(t, "nginx to start", func() bool {
		_, err := os.Stat(filepath.Join(dir, "nginx.pid"))
		return err == nil
	})
	return func(method, target, origin string) hosts.Reply {
		request, err := http.NewRequest(method, "http://127.0.0.1:"+target, nil)
		hosts.Check(t, err)
		if origin != "" {
			request.Header.Set("Origin", origin)
		}
		reply, err := hosts.Send(request)
		hosts.Check(t, err)
		return reply
	}
}

func TestMinimalNginxExample(t *testing.T) {
	send, answers := runExample(t, "minimal.conf"), map[string]bool{}
	for _, letter := range "abcdefghijklmnopqrstuvwxyz" {
		first := send("GET", "18080/"+string(letter), "").Body
		if answers[first] = true; send("GET", "18080/"+string(letter), "").Body != first {
			t.Errorf("/%c moved", letter)
		}
	}
	if len(answers) != 3 {
		t.Errorf("the answers were %v", answers)
	}
}

func TestKubernetesExample(t *testing.T) {
	const domain = ".shop.svc.cluster.local"
	records := []string{"host-record=origin" + domain + ",127.0.0.1"}
	for i := range 3 {
		pod := fmt.Sprintf("cache-%d.cache%s", i, domain)
		records = append(records, "host-record="+pod+",127.0.0.1", fmt.Sprintf("srv-host=_http._tcp.cache%s,%s,%d,0,33", domain, pod, 18081+i))
	}
	send, answers := runExample(t, "kubernetes.conf", records...), map[string]bool{}
	for i := range 60 {
		answers[send("GET", fmt.Sprint("18080/", i), "").Body] = true
	}
	wantMatch(t, "the answers", fmt.Sprint(slices.Sorted(maps.Keys(answers))), `^\[backend 18081\s+backend 18082\s+backend 18083\s+\]$`)
	wantMatch(t, "the metrics", send("GET", "18080/metrics", "").Body, `chash_requests_total\{.*"cache-0.cache`+domain+`:18081"\} [1-9]`)
	send("POST", "18089/down?name=_http._tcp.cache", "")
	wantMatch(t, "the backup's answer", send("GET", "18080/", "").Body, "backend 18084")
}

func TestAdminLocation(t *testing.T) {
	send := runExample(t, "balancer.conf")
	for _, c := range []struct {
		method, path, origin string
		status               int
		want                 string
	}{
		{"POST", "down?name=cache-a", "", 200, `"cache-a" .* down`},
		{"POST", "up?name=cache-a", "", 200, `"cache-a" .* up`},
		{"POST", "add?name=x&address=10.0.0.256", "", 400, "host name"},
		{"POST", "remove", "", 400, "must be a string"},
		{"GET", "remove?name=cache-a", "", 404, "POST"},
		{"POST", "remove?name=cache-a", "null", 403, "web pages"},
		{"POST", "remove?name=cache-b", "", 200, `"cache-a".*\n"cache-c"`},
		{"GET", "status", "", 200, `^fingerprint.*\n"cache-a" .* requests=0 failures=0 passed_on=0\n`},
		{"GET", "metrics", "", 200, `(?m)^chash_node_up\{pool="default",node="cache-a"\} 1$`},
	} {
		reply := send(c.method, "18089/"+c.path, c.origin)
		if wantMatch(t, c.path, reply.Body, c.want); reply.Status != c.status {
			t.Errorf("%s: status %d", c.path, reply.Status)
		}
	}
}
