package nginx_test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

// startH2C starts a backend that speaks HTTP/2 without TLS, and answers with its name and the request's
// body. On /stale, the one named a hangs up a connection that has been used before.
func startH2C(t *testing.T, name string) *backend {
	listener, err := net.Listen("tcp", hosts.FreeAddress(t))
	hosts.Check(t, err)
	var connections, used sync.Map // by the client's address
	server := &http.Server{Protocols: new(http.Protocols), Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body) // a short one shows in the answer
		if _, isReused := used.LoadOrStore(r.RemoteAddr, true); isReused && name == "a" && strings.HasSuffix(r.URL.Path, "/stale") {
			connection, _ := connections.Load(r.RemoteAddr)
			_ = connection.(net.Conn).Close() // the server may get there first
			return
		}
		_, _ = fmt.Fprint(w, name, string(body)) // the client may have gone
	})}
	server.Protocols.SetUnencryptedHTTP2(true)
	server.ConnState = func(connection net.Conn, state http.ConnState) {
		if state == http.StateNew {
			connections.Store(connection.RemoteAddr().String(), connection)
			used.Delete(connection.RemoteAddr().String())
		}
	}
	go func() { _ = server.Serve(listener) }() // it ends with an error
	t.Cleanup(func() { _ = server.Close() })   // as may this
	return &backend{name: name, address: listener.Addr().String()}
}

func TestGRPCOnAStaleConnection(t *testing.T) {
	t.Parallel()
	backends := []*backend{startH2C(t, "a"), startH2C(t, "b")}
	config, r := besideNginx(backends), nginxRing(t, backends)
	config.Server += `grpc_next_upstream error non_idempotent; large_client_header_buffers 4 64k;
		location /grpc/ours/ { grpc_pass pool; }
		location /grpc/native/ { grpc_pass native; }
		location /grpc/post/ { access_by_lua_block { ngx.req.read_body() } grpc_pass pool; }
		location /grpc/sub/ { content_by_lua_block { ngx.print(ngx.location.capture("/grpc/ours/stale?" .. ngx.var.args).body) } }`
	n, query := hosts.StartNginx(t, config), "?key="+keyOf(t, r, backends[0].address)
	for _, b := range backends {
		n.Body("/grpc/native/?key=" + keyOf(t, r, b.address))
		n.Body("/grpc/ours/?key=" + keyOf(t, r, b.address))
	}
	// nginx gets by because the next node has a warm connection.
	native, ours := n.Get("/grpc/native/stale"+query), n.Get("/grpc/ours/stale"+query)
	wantEqual(t, "the statuses", fmt.Sprint(native.Status, ours.Status), "200 200")

	for _, c := range []struct{ method, route, header, body string }{
		{http.MethodGet, "ours", "", ""},
		{http.MethodGet, "ours", strings.Repeat("~", 40_000), ""}, // it takes three frames
		{http.MethodGet, "sub", "", ""},
		{http.MethodPost, "post", "", "message"},
	} {
		request, err := http.NewRequest(c.method, "http://"+n.Address+"/grpc/"+c.route+"/stale"+query, strings.NewReader(c.body))
		hosts.Check(t, err)
		request.Header.Set("Long", c.header)
		before := strings.Count(n.Log(), "[error]")
		reply, err := hosts.Send(request)
		hosts.Check(t, err)
		wantEqual(t, c.route, fmt.Sprint(reply.Status, reply.Body), "200a"+c.body)
		wantInLog(t, n, "[error]", before+1)
	}
	wantEqual(t, "failures", n.Lua(column("failures")), "0 0")
	wantNoCrash(t, n)
}

// startMemcached starts a backend that answers one `get` on a connection, and hangs up at the next.
func startMemcached(t *testing.T) *backend {
	listener, err := net.Listen("tcp", hosts.FreeAddress(t))
	hosts.Check(t, err)
	t.Cleanup(func() { hosts.Check(t, listener.Close()) })
	go func() {
		for connection, err := listener.Accept(); err == nil; connection, err = listener.Accept() {
			go func() {
				lines := bufio.NewScanner(connection)
				lines.Scan()
				_, _ = io.WriteString(connection, "VALUE k 0 1\r\nv\r\nEND\r\n") // nginx reports a failure
				lines.Scan()
				_ = connection.Close()
			}()
		}
	}()
	return &backend{address: listener.Addr().String()}
}

func TestMemcachedOnAStaleConnection(t *testing.T) {
	t.Parallel()
	config := besideNginx([]*backend{startMemcached(t), startMemcached(t)})
	config.Server += `location /ours { set $memcached_key k; memcached_pass pool; }
		location /theirs { set $memcached_key k; memcached_pass native; }`
	n := hosts.StartNginx(t, config)
	for i := range 2 {
		native, ours := n.Get("/theirs?key=k"), n.Get("/ours?key=k")
		wantEqual(t, "the reply", fmt.Sprint(ours.Status, ours.Body), fmt.Sprint(native.Status, native.Body))
		wantEqual(t, "the attempts", fmt.Sprint(ours.Body, len(attempts(ours))), fmt.Sprint("v", i+1))
	}
	wantEqual(t, "failures", n.Lua(column("failures")), "0 0")
	wantNoCrash(t, n)
}

func TestRetriesInEveryProtocol(t *testing.T) {
	t.Parallel()
	var backends []*backend
	for range 3 {
		listener, err := net.Listen("tcp", hosts.FreeAddress(t))
		hosts.Check(t, err)
		t.Cleanup(func() { hosts.Check(t, listener.Close()) })
		go func() {
			for connection, err := listener.Accept(); err == nil; connection, err = listener.Accept() {
				_, _ = connection.Read(make([]byte, 1)) // it hangs up whatever comes
				_ = connection.Close()
			}
		}()
		backends = append(backends, &backend{address: listener.Addr().String()})
	}
	query := "?key=" + keyWithShortWalk(nginxRing(t, backends).Snapshot())
	for _, protocol := range []string{"fastcgi", "uwsgi", "scgi", "memcached", "grpc"} {
		config := besideNginx(backends)
		config.Server += fmt.Sprintf("set $memcached_key k; location /ours { %s_pass pool; } location /theirs { %[1]s_pass native; }", protocol)
		n := hosts.StartNginx(t, config)
		native, ours := n.Get("/theirs"+query), n.Get("/ours"+query)
		wantEqual(t, protocol, fmt.Sprint(ours.Status, attempts(ours)), fmt.Sprint(native.Status, attempts(native)))
		wantEqual(t, protocol+"'s failures", n.Lua(column("failures")), "1 1 1")
		wantNoCrash(t, n)
	}
}
