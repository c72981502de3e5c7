package command_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

// An outerEdit changes a config outside its lists of servers.
type outerEdit struct {
	old, new string
	moves    bool
}

// judgeGate requires the gate to fail on just those edits that send a real proxy's requests to other machines.
func judgeGate(t *testing.T, config string, edits []outerEdit, start func(t *testing.T, config string) (file, front string)) {
	keys := makeKeys(30, "%x")
	record := func(t *testing.T, config string) (file string, reached []string) {
		file, front := start(t, config)
		defer client.CloseIdleConnections() // nginx would wait for them
		for _, key := range keys {
			reached = append(reached, ask(t, front, "", "/img/"+key+"?k="+key, key+", last"+key))
		}
		return file, reached
	}
	oldFile, before := record(t, config)
	for _, e := range edits {
		t.Run(e.new, func(t *testing.T) {
			if !strings.Contains(config, e.old) {
				t.Fatalf("the config has no %q", e.old)
			}
			newFile, after := record(t, strings.ReplaceAll(config, e.old, e.new))
			moved := 0
			for i := range keys {
				if before[i] != after[i] {
					moved++
				}
			}
			output, notices, passes := chash(t, "", "diff", oldFile, newFile, "--max-moved", "1%")
			if (moved > 0) != e.moves || passes == e.moves || output == "" {
				t.Errorf("%d of %d keys move, and the gate's pass is %v:\n%s%s", moved, len(keys), passes, notices, output)
			}
		})
	}
}

func TestHAProxyJudgesEditsRoundTheServers(t *testing.T) {
	m := webMachines(t)
	config := fmt.Sprintf(`
		global
			setenv THIRD %[3]s
		defaults
			mode http
			timeout connect 1m
			timeout client 1m
			timeout server 1m
			balance hdr(Key)
			hash-type consistent
		frontend front
			bind FRONT
			acl is_image path_beg /img
			# in the frontend
			use_backend images if is_image
			default_backend pages
		backend images
			# in the backend
			server a %[1]s weight 9
			server b %[2]s weight 9 track pages/watched
			server c "${THIRD}" weight 9
		backend pages
			server d %[4]s
			server watched %[5]s check inter 1m
	`, m[0], m[1], m[2], m[3], m[4])
	judgeGate(t, config, []outerEdit{
		{"use_backend images", "use_backend pages", true},
		{"use_backend images if is_image", "# no route", true},
		{"# in the frontend", "http-request set-header Key %[path]", true},
		{"# in the backend", "http-request replace-header Key (.*) x\\1", true},
		{"# in the backend", "balance hash req.hdr(Key)", true},
		{"THIRD " + m[2], "THIRD " + m[5], true},
		{"inter 1m", "inter 1m disabled\nserver e " + m[6], true},
		{"images", "pictures", false},
		{"is_image", "is_picture", false},
		{"# in the frontend", "http-request set-header Other %[path]", false},
		{"# in the backend", "http-request set-path /x%[path]", false},
	}, startHAProxy)
}

func startHAProxy(t *testing.T, config string) (file, front string) {
	front = hosts.FreeAddress(t)
	file = hosts.WriteFile(t, t.TempDir(), "haproxy.cfg", strings.TrimSpace(strings.Replace(config, "FRONT", front, 1))+"\n")
	hosts.Serve(t, front, "haproxy", "-db", "-f", file)
	return file, front
}

func TestHAProxyJudgesTheOrderOfRules(t *testing.T) {
	m := webMachines(t)
	const rewrite, note, other = "http-request set-path /v2%[path]\n", "http-request set-var(txn.k) base32\n", "http-request set-header Other 1\n"
	config := haproxyStart + "frontend front\n bind FRONT\n http-request set-header Host a.test\n" + other + rewrite + note +
		fmt.Sprintf(`default_backend "${POOL-b}"
		backend b
			balance hash var(txn.k),add(1)
			hash-type consistent
			server a %s weight 9
			server b %s weight 9`, m[0], m[1])
	judgeGate(t, config, []outerEdit{
		{rewrite + note, note + rewrite, true},
		{"/v2", "/v3", true},
		{other + rewrite, rewrite + other, false},
	}, startHAProxy)
}

func TestNginxJudgesEditsRoundTheServers(t *testing.T) {
	m := webMachines(t)
	config := fmt.Sprintf(`
		upstream images { hash $proxy_host$uri$part consistent; server %s; server %s; server %s; }
		upstream pages { hash $request_uri consistent; server %s; server %s; }
		server {
			listen FRONT;
			set $part $arg_k;
			# in the server
			location /img { proxy_pass http://images; }
			location / { proxy_pass http://pages; }
		}`, m[0], m[1], m[2], m[3], m[4])
	judgeGate(t, config, []outerEdit{
		{"http://images", "http://pages", true},
		{"http://images", "http://" + m[5], true},
		{"location /img { proxy_pass http://images; }", "# no route", true},
		{"images", "pictures", true},
		{"$arg_k", "$http_key", true},
		{"# in the server", "rewrite ^/img/(.*) /img/v2/$1;", true},
		{"# in the server", "if ($arg_k) { set $part 1; }", true},
		{"# in the server", "set $other 1; rewrite ^/old /new permanent;", false},
		{"pages", "site", false},
	}, startNginx)
}

// startNginx listens on an address that the command is not shown, since two files must name one entrance.
func startNginx(t *testing.T, config string) (file, front string) {
	front = hosts.FreeAddress(t)
	hosts.StartNginx(t, hosts.NginxConfig{HTTP: strings.ReplaceAll(config, "FRONT", front), Workers: 1})
	return hosts.WriteFile(t, t.TempDir(), "nginx.conf", config), front
}

func TestNginxJudgesEditsOfLessDirectRoutes(t *testing.T) {
	m, upstreams := webMachines(t), ""
	for i, name := range []string{"blue", "green", "other"} {
		upstreams += fmt.Sprintf("upstream %s { hash $uri consistent; server %s; server %s; }\n", name, m[2*i], m[2*i+1])
	}
	const first = "server { listen FRONT; server_name a.test; set $pool other; location / { proxy_pass http://$pool; } }\n"
	site := func(inside string) string { return "server { listen FRONT default_server; " + inside + " }\n" }
	toGreen := outerEdit{"blue;", "green;", true}
	for name, c := range map[string]struct {
		config string
		edits  []outerEdit
	}{
		"set": {first + site("set $pool blue; location / { proxy_pass http://$pool; }"), []outerEdit{toGreen, {first, "", false}}},
		"map": {
			"map $host $pool { default $rest; } map $host $rest { default blue; }" + site("location / { proxy_pass http://$pool; }"),
			[]outerEdit{toGreen, {"$pool;", "green;", true}, {"$pool;", "blue;", false}},
		},
		"nested": {
			site("location /doc { location ~ . { proxy_pass http://other; } } location /img { location ~ . { proxy_pass http://blue; } }"),
			[]outerEdit{toGreen},
		},
		"limit_except": {site("location / { limit_except GET { proxy_pass http://other; } proxy_pass http://blue; }"), []outerEdit{toGreen}},
		"respelt": {
			site("location /img { proxy_pass http://blue; }"),
			[]outerEdit{{"/img { proxy_pass http://blue", "/img/ { proxy_pass http://green", true}, {"/img", "/img/", false}},
		},
		"try_files": {site("location /img { try_files $uri /v2$uri; } location / { proxy_pass http://blue; }"), []outerEdit{{"/v2", "/v3", true}}},
	} {
		t.Run(name, func(t *testing.T) { judgeGate(t, upstreams+c.config, c.edits, startNginx) })
	}
}
