package hosts

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

// NginxConfig is what differs between the tests' servers.
type NginxConfig struct {
	Main    string // directives at the top level
	HTTP    string // directives of the http block
	Server  string // directives of the server that Get reaches
	Workers int    // default 2
	Daemon  bool
	Under   []string // a command that runs nginx

	// These default to the checkout's, with the Lua modules copied to where a worker that runs as
	// another user can read them.
	Library, LuaDir string
}

func (c NginxConfig) workers() int { return cmp.Or(c.Workers, 2) }

// Nginx is a running nginx. Under root, its workers run as nobody.
type Nginx struct {
	Server
	Address string
}

// StartNginx starts nginx on loopback.
func StartNginx(t testing.TB, config NginxConfig) *Nginx {
	t.Helper()
	n := &Nginx{Server: Server{t: t, Dir: OpenDir(t)}, Address: FreeAddress(t)}
	if config.Library == "" {
		config.Library = Library(t)
	}
	if config.LuaDir == "" {
		config.LuaDir = filepath.Join(n.Dir, "lua")
		copyLua(t, config.LuaDir)
	}
	user := "NGINX_USER=nobody " + strings.TrimSpace(Run(t, Command{Args: []string{"id", "-gn", "nobody"}}))
	program := Run(t, Command{Args: []string{Path("scripts/nginx-prefix"), n.Dir, config.LuaDir}, Env: []string{user}})
	n.Configure(config)
	// To nginx itself, $NGINX is a list of inherited sockets.
	args := []string{"env", "-u", "NGINX", strings.TrimSpace(program), "-p", n.Dir, "-e", "error.log", "-c", "nginx.conf"}
	n.start("nginx.pid", []string{"CHASH_LIB=" + config.Library}, slices.Concat(config.Under, args)...)
	Await(t, "every worker to start", func() bool { return len(n.Workers()) >= config.workers() })
	// Until then, a daemon takes itself for a new binary, and ignores SIGUSR2.
	Await(t, "a daemon's first process to end", func() bool { return !config.Daemon || Figure(n.Pid, "PPid") != n.firstPid })
	return n
}

func copyLua(t testing.TB, dir string) {
	t.Helper()
	Check(t, os.CopyFS(dir, os.DirFS(Path("lua"))))
}

// Configure writes the config that the next reload reads.
func (n *Nginx) Configure(config NginxConfig) {
	WriteFile(n.t, n.Dir, "nginx.conf", fmt.Sprintf(`
		include host.conf;
		daemon %s;
		worker_processes %d;
		worker_rlimit_nofile 4096;
		%s
		events { worker_connections 4096; }
		http {
			include host-http.conf;
			%s
			server {
				listen %s reuseport;
				location = /lua {
					content_by_lua_block {
						ngx.header["Worker"] = ngx.worker.pid()
						ngx.print(assert(loadstring(ngx.req.get_uri_args().code))())
					}
				}
				%s
			}
		}`, map[bool]string{true: "on", false: "off"}[config.Daemon], config.workers(), config.Main, config.HTTP, n.Address, config.Server))
}

// Reload reloads the config, and waits for the old workers to go.
func (n *Nginx) Reload() { n.Replace(syscall.SIGHUP) }

// Reply is an HTTP response.
type Reply struct {
	Status int
	Body   string
	Header http.Header
}

// Each request gets a connection of its own, so that requests spread over the workers.
var client = http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: time.Minute}

// Send makes one request.
func Send(request *http.Request) (Reply, error) {
	response, err := client.Do(request)
	if err != nil {
		return Reply{}, err
	}
	body, err := io.ReadAll(response.Body)
	return Reply{response.StatusCode, string(body), response.Header}, errors.Join(err, response.Body.Close())
}

// Try requests a path.
func (n *Nginx) Try(path string) (Reply, error) {
	request, err := http.NewRequest(http.MethodGet, "http://"+n.Address+path, nil)
	if err != nil {
		return Reply{}, err
	}
	return Send(request)
}

// Get is Try for a request that must be answered.
func (n *Nginx) Get(path string) Reply {
	n.t.Helper()
	reply, err := n.Try(path)
	Check(n.t, err)
	return reply
}

// Body is Get for a request that must succeed.
func (n *Nginx) Body(path string) string { return n.succeed(path).Body }

func (n *Nginx) succeed(path string) Reply {
	n.t.Helper()
	reply := n.Get(path)
	if reply.Status != http.StatusOK {
		n.t.Fatalf("%s: status %d: %s", path, reply.Status, reply.Body)
	}
	return reply
}

// Lua runs code in some worker, and returns the text of what it returns.
func (n *Nginx) Lua(code string) string { return n.Body("/lua?code=" + url.QueryEscape(code)) }

// LuaInEachWorker runs code until every worker has, and returns each one's last result.
func (n *Nginx) LuaInEachWorker(code string) []string {
	n.t.Helper()
	results := map[string]string{}
	for range 1000 {
		reply := n.succeed("/lua?code=" + url.QueryEscape(code))
		if results[reply.Header.Get("Worker")] = reply.Body; len(results) >= len(n.Workers()) {
			return slices.Collect(maps.Values(results))
		}
	}
	n.t.Fatal("some worker never answered")
	return nil
}
