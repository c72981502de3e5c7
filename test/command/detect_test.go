package command_test

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/chash/chash/test/support/hosts"
)

func startOrigin(t *testing.T) string {
	origin := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	t.Cleanup(origin.Close)
	return origin.Listener.Addr().String()
}

// visit asks for pages of the ring, of another upstream, and of the proxy itself.
func visit(t *testing.T, address string, afterEach func()) (count int) {
	for _, path := range makeKeys(150, "/local/%x", "/other/%x", "/a/%x", "/b/%d?page=2", "/%x.png") {
		response, err := http.Get("http://" + address + path)
		hosts.Check(t, err)
		hosts.Check(t, response.Body.Close())
		afterEach()
		count++
	}
	return count
}

func wantDetected(t *testing.T, config, log, layout string, notices ...string) {
	t.Helper()
	report, said, matched := chash(t, log, "detect", config, "-", "--select", "cache")
	if !matched || !regexp.MustCompile(`(?m)^layout=`+layout+` .* reproduces them all`).MatchString(report) {
		t.Fatalf("%s%s%.2000s", report, said, log)
	}
	for _, notice := range notices {
		if !strings.Contains(said, notice) {
			t.Errorf("no %q in:\n%s", notice, said)
		}
	}
}

func TestDetectReadsTheLogOfNginx(t *testing.T) {
	dir, front := t.TempDir(), hosts.FreeAddress(t)
	config := hosts.WriteFile(t, dir, "nginx.conf", fmt.Sprintf(`daemon off; master_process off; pid pid; events {}
http {
    client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
    log_format usual '$remote_addr - $remote_user [$time_local] "$request" $status $body_bytes_sent "$http_user_agent" $upstream_addr $request_time';
    access_log access.log usual;
    upstream cache { hash $uri consistent; server %s weight=2; server %s weight=2; server %s max_fails=0; }
    server {
        listen %s;
        location / { proxy_pass http://cache; }
        location /other { proxy_pass http://%s; }
        location /local { return 204; }
    }
}`, startOrigin(t), startOrigin(t), hosts.FreeAddress(t), front, startOrigin(t)))
	hosts.Serve(t, front, "nginx", "-p", dir, "-e", "stderr", "-c", config)
	count, log := visit(t, front, func() {}), ""
	hosts.Await(t, "the last line", func() bool {
		log = hosts.ReadFile(t, filepath.Join(dir, "access.log"))
		return strings.Count(log, "\n") == count
	})
	wantDetected(t, config, log, "nginx", "the path in column 6", "30 lines, from here on, where no server answered", "several servers", "not in the list")
}

func TestDetectReadsTheLogOfHAProxy(t *testing.T) {
	syslog, err := net.ListenPacket("udp", "127.0.0.1:0")
	hosts.Check(t, err)
	t.Cleanup(func() { hosts.Check(t, syslog.Close()) })
	front := hosts.FreeAddress(t)
	config := hosts.WriteFile(t, t.TempDir(), "haproxy.cfg", fmt.Sprintf(`global
    nbthread 1
    maxconn 50
defaults
    mode http
    timeout connect 1m
    timeout client 1m
    timeout server 1m
frontend front
    bind %s
    log %s local0
    option httplog
    option dontlognull
    http-request return status 204 if { path_beg /local }
    use_backend other if { path_beg /other }
    default_backend cache
backend other
    server a %[3]s
backend cache
    balance uri
    hash-type consistent
    server a %[3]s
    server b %[3]s
    server c %[3]s
`, front, syslog.LocalAddr(), startOrigin(t)))
	hosts.Serve(t, front, "haproxy", "-db", "-f", config)
	var log string
	visit(t, front, func() {
		line := make([]byte, 2048)
		hosts.Check(t, syslog.SetReadDeadline(time.Now().Add(time.Minute)))
		length, _, err := syslog.ReadFrom(line)
		hosts.Check(t, err)
		log += string(line[:length])
	})
	wantDetected(t, config, log, `haproxy(-3\.0)?`, "30 lines, from here on, where no server answered", `such as "other/a"`)
}

func TestDetectNeedsLessThanTwiceTheMemoryOfStats(t *testing.T) {
	var list strings.Builder
	for i := range 500 {
		list.WriteString("node-" + strconv.Itoa(i) + " 256\n")
	}
	nodes := hosts.WriteFile(t, t.TempDir(), "nodes", list.String())
	const layout = "--layout=haproxy" // it has eight hashes, and its points are quick to make
	samples, _, _ := chash(t, "a\nb\n", "locate", nodes, layout)
	peak := func(args ...string) int64 {
		cmd := exec.Command(hosts.Path("build/chash"), args...)
		cmd.Stdin = strings.NewReader(samples)
		hosts.Check(t, cmd.Run())
		return cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss
	}
	if stats, detect := peak("stats", nodes, layout), peak("detect", nodes, "-", layout); detect >= 2*stats {
		t.Errorf("detect took %d KB, and stats %d KB", detect, stats)
	}
}
