package command_test

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

type server struct {
	name, address string
	weight        int
}

// A pool is an upstream, a backend or a pool of twemproxy's. Key and method 0 are the first ones.
type pool struct {
	name        string
	servers     []server
	key, method int
}

var editKinds = []string{"add", "remove", "rename", "readdress", "reorder", "reweigh", "key", "method"}

func randomPool(random *rand.Rand, name string, machines []string) (p pool, spare string) {
	p.name = name
	order := random.Perm(len(machines))
	for i, machine := range order[1 : 5+random.IntN(len(machines)-4)] {
		p.servers = append(p.servers, server{fmt.Sprint("web", i), machines[machine], 1 + random.IntN(3)})
	}
	return p, machines[order[0]]
}

// edit takes the round as the number of the new method.
func edit(random *rand.Rand, p pool, kind, spare string, round int) pool {
	p.servers = slices.Clone(p.servers)
	switch at := random.IntN(len(p.servers) - 1); kind {
	case "add":
		p.servers = slices.Insert(p.servers, at, server{"new", spare, 2})
	case "remove":
		p.servers = slices.Delete(p.servers, at, at+1)
		for i := 0; round%2 == 1 && i < len(p.servers); i++ { // as a template numbers them
			p.servers[i].name = fmt.Sprint("web", i)
		}
	case "rename":
		p.servers[at].name = "renamed"
	case "readdress":
		p.servers[at].address = spare
	case "reorder":
		p.servers = append(p.servers[at+1:], p.servers[:at+1]...)
	case "reweigh":
		p.servers[at].weight += 1 + random.IntN(3)
	case "key":
		p.key = 1
	case "method":
		p.method = round + 1
	}
	return p
}

// A proxy runs a real program on some pools. It returns the config, and a way to ask which machine a key reaches.
type proxy func(t *testing.T, pools []pool) (file string, reach func(pool int, key string) string)

type diffReport struct {
	Name, Method string
	Moved        float64
	Lists        []diffReport
}

// judgeDiff gives a proxy pools before and after random edits, and holds diff to what it does.
func judgeDiff(t *testing.T, run proxy, machines []string, flags ...string) {
	const rounds = 3
	random := rand.New(rand.NewPCG(2, 4))
	var olds, news []pool
	for i := range rounds * len(editKinds) {
		kind, round := editKinds[i%len(editKinds)], i/len(editKinds)
		old, spare := randomPool(random, fmt.Sprint(kind, round), machines)
		olds, news = append(olds, old), append(news, edit(random, old, kind, spare, round))
	}
	keys := make([]string, 200)
	for i := range keys {
		keys[i] = fmt.Sprintf("%x:%x:%x", random.Uint32(), random.Uint32(), random.Uint32())
	}
	oldFile, reachBefore := run(t, olds)
	newFile, reachAfter := run(t, news)
	diff := append([]string{"diff", oldFile, newFile}, flags...)

	var whole diffReport
	output, notices, passes := chash(t, "", append(diff, "--json", "--max-moved", "99%")...)
	if err := json.Unmarshal([]byte(output), &whole); err != nil || passes || len(whole.Lists) != len(olds) {
		t.Fatalf("%v: %s%s", err, notices, output)
	}
	for _, report := range whole.Lists {
		i := slices.IndexFunc(olds, func(p pool) bool { return p.name == report.Name })
		moved := slices.DeleteFunc(slices.Clone(keys), func(key string) bool { return reachBefore(i, key) == reachAfter(i, key) })
		if err := checkReport(report, olds[i], news[i], float64(len(moved))/float64(len(keys))); err != nil {
			t.Errorf("%v:\n%+v\n%+v", err, olds[i], news[i])
		}
		output, notices, passes := chash(t, strings.Join(keys, "\n"), append(diff, "--select", report.Name, "--keys", "-")...)
		var listed []string
		for line := range strings.Lines(output) {
			listed = append(listed, strings.Fields(line)[0])
		}
		if passes && !slices.Equal(listed, moved) || !passes && report.Method != "estimated" {
			t.Errorf("%s: %d keys move, and diff lists %d\n%s", report.Name, len(moved), len(listed), notices)
		}
	}
}

func checkReport(report diffReport, before, after pool, real float64) error {
	// Six standard deviations of 200 keys, and a little. The keys that diff lists must match exactly.
	margin := 6*math.Sqrt(report.Moved*(1-report.Moved)/200) + 0.03
	switch mayEstimate := before.key != after.key || before.method != after.method; {
	case report.Method == "estimated" && !mayEstimate:
		return errors.New("diff cannot tell, though only the servers change")
	case math.Abs(report.Moved-real) > margin:
		return fmt.Errorf("%.3f of the keys move, and diff says %+v", real, report)
	}
	return nil
}

// webMachines answer with their own address.
func webMachines(t *testing.T) (addresses []string) {
	for range 9 {
		address := hosts.FreeAddress(t)
		listener := listen(t, "tcp", address)
		go func() {
			_ = http.Serve(listener, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, address) }))
		}()
		addresses = append(addresses, address)
	}
	return addresses
}

// twoKeys is a request with a key as the parameter k0, and one that has nothing to do with it as k1.
func twoKeys(list, key string) string {
	return fmt.Sprintf("/?list=%s&k0=%s&k1=%x", list, key, sha256.Sum256([]byte(key)))
}

func TestHAProxyJudgesDiff(t *testing.T) {
	machines := webMachines(t)
	judgeDiff(t, func(t *testing.T, pools []pool) (string, func(int, string) string) {
		front := hosts.FreeAddress(t)
		config := haproxyStart + "frontend front\n bind " + front + "\n use_backend %[req.hdr(Backend)]\n"
		for _, p := range pools {
			method := []string{"", "hash-type map-based", "balance roundrobin", "hash-type consistent djb2 avalanche"}[p.method]
			config += fmt.Sprintf("backend %s\n balance url_param k%d\n hash-type consistent\n %s\n", p.name, p.key, method)
			for _, s := range p.servers {
				config += fmt.Sprintf(" server %s %s weight %d\n", s.name, s.address, 20*s.weight)
			}
		}
		file := hosts.WriteFile(t, t.TempDir(), "haproxy.cfg", config)
		hosts.Serve(t, front, "haproxy", "-db", "-f", file)
		return file, func(i int, key string) string { return ask(t, front, pools[i].name, twoKeys("", key), "") }
	}, machines, "--layout", haproxyLayout(t))
}

func TestNginxJudgesDiff(t *testing.T) {
	judgeDiff(t, func(t *testing.T, pools []pool) (string, func(int, string) string) {
		var config string
		for _, p := range pools {
			method := []string{"hash $arg_k%d consistent;", "hash $arg_k%d;", "least_conn; # %d", "random; # %d"}[p.method]
			config += fmt.Sprintf("upstream %s { "+method+"\n", p.name, p.key)
			for _, s := range p.servers {
				if s.name == "renamed" { // here an address is its own name, but it has other spellings
					s.address = strings.Replace(s.address, ":", ":0", 1)
				}
				config += fmt.Sprintf("server %s weight=%d;\n", s.address, s.weight)
			}
			config += "keepalive 9; }\n"
		}
		const location = `location / { proxy_http_version 1.1; proxy_set_header Connection ""; proxy_pass http://$arg_list; }`
		n := hosts.StartNginx(t, hosts.NginxConfig{HTTP: config, Server: location, Workers: 1})
		t.Cleanup(client.CloseIdleConnections) // nginx waits for them
		return filepath.Join(n.Dir, "nginx.conf"), func(i int, key string) string { return ask(t, n.Address, "", twoKeys(pools[i].name, key), "") }
	}, webMachines(t))
}

func TestTwemproxyJudgesDiff(t *testing.T) {
	var machines []string
	for range 9 {
		machines = append(machines, standInForRedis(t, "tcp", hosts.FreeAddress(t)))
	}
	judgeDiff(t, func(t *testing.T, pools []pool) (string, func(int, string) string) {
		var config string
		var fronts []string
		for i, p := range pools {
			fronts = append(fronts, hosts.FreeAddress(t))
			method := []string{"", "distribution: modula", "distribution: random", "hash: murmur"}[p.method]
			config += fmt.Sprintf("%s:\n  listen: %s\n  redis: true\n  %s\n  %s\n  servers:\n", p.name, fronts[i], []string{"", `hash_tag: "::"`}[p.key], method)
			for _, s := range p.servers {
				config += fmt.Sprintf("   - %s:%d %s\n", s.address, s.weight, s.name)
			}
		}
		file := hosts.WriteFile(t, t.TempDir(), "nutcracker.yml", config)
		ip, statsPort, _ := strings.Cut(hosts.FreeAddress(t), ":")
		hosts.Serve(t, fronts[len(fronts)-1], "nutcracker", "-c", file, "-o", "/dev/stderr", "-a", ip, "-s", statsPort)
		var clients []func(string) string
		for _, front := range fronts {
			clients = append(clients, dialRedis(t, front))
		}
		return file, func(i int, key string) string { return clients[i](key) }
	}, machines)
}
