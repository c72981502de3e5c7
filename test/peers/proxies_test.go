//go:build peers

package peers

import (
	"bufio"
	"encoding/base64"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/chash/chash/ring"
	"github.com/chash/chash/test/support/hosts"
)

var client = http.Client{Transport: &http.Transport{}, Timeout: time.Minute}

// ask sends a proxy the number of a trial and a key, and returns the Owner header of its reply.
func ask(t *testing.T, target string, trial int, key string) string {
	request, err := http.NewRequest(http.MethodGet, "http://"+target, nil)
	hosts.Check(t, err)
	request.Header = http.Header{"Trial": {strconv.Itoa(trial)}, "Key": {key}}
	reply, err := client.Do(request)
	hosts.Check(t, err)
	_, err = io.Copy(io.Discard, reply.Body)
	hosts.Check(t, err)
	hosts.Check(t, reply.Body.Close())
	return reply.Header.Get("Owner")
}

// haproxyLayout tells the installed HAProxy's layout by the check that docs/choosing.md gives.
func haproxyLayout(t *testing.T, origin net.Addr) string {
	address := hosts.FreeAddress(t)
	config := fmt.Sprintf("global\n maxconn 100\nlisten check\n mode http\n timeout connect 1m\n timeout client 1m\n timeout server 1m\n"+
		" bind %s\n balance uri\n hash-type consistent\n http-response set-header Owner %%s\n server a %s\n server b %[2]s\n", address, origin)
	hosts.Serve(t, address, "haproxy", "-db", "-f", hosts.WriteFile(t, t.TempDir(), "haproxy.cfg", config))
	layout := map[string]string{"a": "haproxy", "b": "haproxy-3.0"}[ask(t, address+"/check", 0, "")]
	t.Logf("this HAProxy has the layout %q", layout)
	return layout
}

func TestHAProxy(t *testing.T) {
	dice, address := NewDice(t), hosts.FreeAddress(t)
	origin := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	defer origin.Close()
	config := "global\n nbthread 1\n maxconn 100\ndefaults\n mode http\n http-reuse always\n timeout connect 1m\n timeout client 1m\n timeout server 1m\n" +
		"frontend all\n bind " + address + "\n use_backend trial%[req.hdr(trial)]\n"
	layout := haproxyLayout(t, origin.Listener.Addr())
	var trials []Trial
	var byURI []bool
	for number, options := range EachHash(t, layout, 5) {
		weights := dice.Weights(0, 256)
		trial := Trial{Options: options, Down: dice.Down(len(weights)), Keys: dice.Keys(AnyByte, 300)}
		balance, hash := "hash req.hdr(key),b64dec", strings.ReplaceAll(options.Hash, "+", " ")
		if number == 0 {
			hash = "" // the defaults must agree too
		}
		if byURI = append(byURI, dice.IntN(3) == 0); byURI[number] {
			balance = "uri whole"
			for i, key := range trial.Keys {
				trial.Keys[i] = "/" + url.PathEscape(key) + OneOf(dice, "", "?page=2")
			}
		}
		config += fmt.Sprintf("backend trial%d\n balance %s\n hash-type consistent %s\n http-response set-header Owner %%s\n", number, balance, hash)
		// Low ids get in the way of the counted ones, and those that differ by 2^20 share their points.
		ids, withID := dice.Perm(40), OneOf(dice, 0, 0.3, 1)
		for place, weight := range weights {
			name := strconv.Itoa(place)
			config += fmt.Sprintf(" server %s %s weight %d", name, origin.Listener.Addr(), weight)
			if dice.Float64() < withID {
				id := strconv.Itoa(1 + ids[place]%20 + ids[place]/20<<20)
				name, config = name+"="+id, config+" id "+id
			}
			if trial.IsDown(place) {
				config += " disabled"
			}
			trial.Nodes, config = append(trial.Nodes, ring.Node{Name: name, Weight: weight}), config+"\n"
		}
		trials = append(trials, trial)
	}
	hosts.Serve(t, address, "haproxy", "-db", "-f", hosts.WriteFile(t, t.TempDir(), "haproxy.cfg", config))
	for number, trial := range trials {
		trial.Judge(t, func(i int) string {
			if byURI[number] {
				return ask(t, address+trial.Keys[i], number, "")
			}
			return ask(t, address, number, base64.StdEncoding.EncodeToString([]byte(trial.Keys[i])))
		})
	}
}

// varnishVCL answers each request with the backends that the trial's director ranks first to third.
// A backend that is down has a probe that never succeeds.
func varnishVCL(trials []Trial, nowhere string) string {
	var backends, directors, lookups strings.Builder
	for number, trial := range trials {
		fmt.Fprintf(&directors, "new d%d = directors.shard();\n", number)
		for place, node := range trial.Nodes {
			probe := map[bool]string{true: ".probe = { .initial = 0; .interval = 1h; }"}[trial.IsDown(place)]
			fmt.Fprintf(&backends, "backend b%d_%d { .host = %q; %s }\n", number, place, nowhere, probe)
			fmt.Fprintf(&directors, "d%d.add_backend(b%[1]d_%d, ident = %q, weight = %d);\n", number, place, node.Name, node.Weight)
		}
		replicas := map[bool]string{true: fmt.Sprint("replicas = ", trial.Options.Points)}[trial.Options.Points > 0]
		fmt.Fprintf(&directors, "d%d.reconfigure(%s);\n", number, replicas)
		fmt.Fprintf(&lookups, `if (req.http.Trial == "%d") { set resp.http.Owner = "" + d%[1]d.backend(by = KEY, key = d%[1]d.key(req.http.Key))`, number)
		for alt := 1; alt < min(3, len(trial.Nodes)-len(trial.Down)); alt++ {
			fmt.Fprintf(&lookups, ` + " " + d%d.backend(by = KEY, key = d%[1]d.key(req.http.Key), alt = %d, healthy = ALL)`, number, alt)
		}
		lookups.WriteString("; }\n")
	}
	return fmt.Sprintf("vcl 4.1;\nimport directors;\n%ssub vcl_init {\n%s}\nsub vcl_recv { return (synth(200)); }\nsub vcl_synth {\n%sreturn (deliver); }\n",
		&backends, &directors, &lookups)
}

func TestVarnish(t *testing.T) {
	dice, address, dir := NewDice(t), hosts.FreeAddress(t), hosts.OpenDir(t)
	var trials []Trial
	for _, options := range EachHash(t, "varnish", 30) {
		options.Points = OneOf(dice, 0, 3+dice.IntN(200)) // in a ring of two points Varnish has a quirk
		weights := dice.Weights(0, 10)
		trial := Trial{Options: options, Down: dice.Down(len(weights)), Keys: dice.Keys(Word, 300)}
		// Names such as cache1 and cache11 share points.
		stem, numbers := OneOf(dice, "cache", dice.LoopbackIP()+":"), dice.Perm(30)
		for place, weight := range weights {
			trial.Nodes = append(trial.Nodes, ring.Node{Name: fmt.Sprint(stem, numbers[place]), Weight: weight})
		}
		trials = append(trials, trial)
	}
	vcl := hosts.WriteFile(t, dir, "shard.vcl", varnishVCL(trials, hosts.FreeAddress(t)))
	hosts.Serve(t, address, "varnishd", "-F", "-j", "none", "-T", "none", "-n", dir+"/work", "-s", "malloc,1m", "-a", address, "-f", vcl)
	for number, trial := range trials {
		r, prefix := trial.Ring(t), fmt.Sprintf("b%d_", number)
		trial.Judge(t, func(i int) string {
			theirs := strings.Fields(strings.ReplaceAll(ask(t, address, number, trial.Keys[i]), prefix, ""))
			ours, err := r.GetN(trial.Keys[i], 3)
			hosts.Check(t, err)
			if !slices.EqualFunc(theirs, ours, func(place, name string) bool {
				return place == strconv.Itoa(slices.IndexFunc(trial.Nodes, func(node ring.Node) bool { return node.Name == name }))
			}) {
				t.Fatalf("%s: their replicas of key %q are at %v, and ours are %v", trial, trial.Keys[i], theirs, ours)
			}
			return theirs[0]
		})
	}
}

// getThrough returns the value that a memcached proxy has for a key, or else its complaint.
func getThrough(t *testing.T, proxy *bufio.ReadWriter, key string) string {
	_, err := fmt.Fprintf(proxy, "get %s\r\n", key)
	hosts.Check(t, err)
	hosts.Check(t, proxy.Flush())
	var lines []string
	for len(lines) == 0 || strings.HasPrefix(lines[0], "VALUE") && len(lines) < 3 {
		line, err := proxy.ReadString('\n')
		hosts.Check(t, err)
		lines = append(lines, strings.TrimSpace(line))
	}
	return lines[len(lines)/2]
}

// twemproxyPool starts a trial's servers, and returns their lines of the config. Some refuse
// connections. The proxy ejects those, which is to take them off the list, so the trial lacks them.
func twemproxyPool(t *testing.T, dice Dice, trial *Trial) (lines string) {
	weights := dice.Weights(1, 100)
	hasAliases, dead := dice.IntN(2) == 0, OneOf(dice, nil, dice.Down(len(weights)))
	for place, weight := range weights {
		listener := dice.Listen(t, 11211)
		name, alias := listener.Addr().String(), ""
		if hasAliases {
			alias = fmt.Sprintf("shard%d-%d", place, dice.IntN(1000))
			name = alias
		}
		lines += strings.TrimRight(fmt.Sprintf("    - %s:%d %s", listener.Addr(), weight, alias), " ") + "\n"
		if slices.Contains(dead, place) {
			hosts.Check(t, listener.Close())
			continue
		}
		go answerGets(listener, len(trial.Nodes))
		trial.Nodes = append(trial.Nodes, ring.Node{Name: name, Weight: weight})
	}
	return lines
}

func TestTwemproxy(t *testing.T) {
	dice := NewDice(t)
	for _, options := range EachHash(t, "twemproxy", 4) {
		t.Run(options.Hash, func(t *testing.T) {
			address := hosts.FreeAddress(t)
			config := fmt.Sprintf("pool:\n  listen: %s\n  distribution: ketama\n  hash: %s\n  preconnect: true\n"+
				"  auto_eject_hosts: true\n  server_failure_limit: 1\n  server_retry_timeout: 3600000\n", address, options.Hash)
			if options.HashTag = OneOf(dice, "", "{}"); options.HashTag != "" {
				config += "  hash_tag: \"{}\"\n"
			}
			trial := Trial{Options: options, Keys: dice.Keys(Word, 250)}
			config += "  servers:\n" + twemproxyPool(t, dice, &trial)
			statsHost, statsPort, _ := strings.Cut(hosts.FreeAddress(t), ":")
			hosts.Serve(t, address, "nutcracker", "-c", hosts.WriteFile(t, t.TempDir(), "pool.yml", config),
				"-o", "/dev/stderr", "-a", statsHost, "-s", statsPort)

			connection, err := net.Dial("tcp", address)
			hosts.Check(t, err)
			defer func() { hosts.Check(t, connection.Close()) }()
			hosts.Check(t, connection.SetDeadline(time.Now().Add(time.Minute)))
			proxy := bufio.NewReadWriter(bufio.NewReader(connection), bufio.NewWriter(connection))
			trial.Judge(t, func(i int) string { return getThrough(t, proxy, trial.Keys[i]) })
		})
	}
}
