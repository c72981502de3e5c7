package command_test

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/chash/chash/test/support/hosts"
)

// Each backend here leans on another rule of the config. ORIGIN stands for the one real server.
const haproxyConfig = `
global
    nbthread 1
    maxconn 50

defaults common
    mode http
    timeout connect 1m
    timeout client 1m
    timeout server 1m
    http-send-name-header Chosen

defaults heavy from common
    balance hdr(Key)
    hash-type consistent djb2 avalanche
    default-server weight 7

defaults heavier from heavy   # caf` + "\xe9" + `
    default-server backup

defaults last from common
    balance hash req.hdr(Key)
    hash-type consistent wt6

frontend front
    bind FRONT
    use_backend %[req.hdr(Backend)]

backend latest
    server a ORIGIN weight 3
    server b ORIGIN weight 0
    server c ORIGIN id 1
    server d ORIGIN

backend named from heavy
    server a ORIGIN
    default-server weight 20 disabled
    server b ORIGIN
    server c ORIGIN enabled
    default-server enabled
    server d ORIGIN id 40 weight 2 weight 9
    server e ORIGIN

listen chained from heavier
    bind SPARE
    hash-type consistent
    server a ORIGIN
    server b ORIGIN no-backup
    server c ORIGIN
    server d ORIGIN no-backup cookie backup

backend quoted from common
	server "a"'-1' ORIGIN "weight" '5'#weight 1
	server b\x2d2 ORIGIN cookie "x # y" weight 4
	server c:3 ORIGIN cookie disabled
	balance hdr(Key)
	hash-type consistent crc32
.if defined(UNSET)
	retries 1
.endif

backend uri from heavy
    balance uri whole
    server a ORIGIN
    server b ORIGIN

backend parameter from heavy
    balance url_param key
    server a ORIGIN
    server b ORIGIN

backend templates from heavy
    server first ORIGIN
    server-template web 3 ORIGIN weight 4
    server middle ORIGIN id 3
    server-template app- 8-10 ORIGIN
    server-template off 2 ORIGIN disabled
    server final ORIGIN
`

func randomBackend(random *rand.Rand, name, hash string) string {
	text := fmt.Sprintf("backend %s from common\n  balance hdr(Key)\n  hash-type consistent %s\n", name, hash)
	for i, id := range random.Perm(20)[:10] {
		text += fmt.Sprintf("  server s%d ORIGIN weight %d", i, 1+random.IntN(256))
		text += []string{"", "", "", " disabled", " backup"}[random.IntN(5)] + []string{"", fmt.Sprint(" id ", id+1)}[random.IntN(2)] + "\n"
	}
	return text
}

// echoChosen starts a server that answers with the name under which HAProxy chose it.
func echoChosen(t *testing.T) (address string) {
	address = hosts.FreeAddress(t)
	listener := listen(t, "tcp", address)
	go func() {
		_ = http.Serve(listener, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { _, _ = io.WriteString(w, r.Header.Get("Chosen")) }))
	}()
	return address
}

const haproxyStart = `
global
    nbthread 1
    maxconn 50
defaults
    mode http
    timeout connect 1m
    timeout client 1m
    timeout server 1m
    http-send-name-header Chosen
`

// haproxyLayout asks the installed HAProxy. Each layout sends this key to the server of its name.
func haproxyLayout(t *testing.T) string {
	front := hosts.FreeAddress(t)
	config := haproxyStart + fmt.Sprintf("listen check\n bind %s\n balance uri\n hash-type consistent\n server haproxy %s\n server haproxy-3.0 %[2]s\n", front, echoChosen(t))
	hosts.Serve(t, front, "haproxy", "-db", "-f", hosts.WriteFile(t, t.TempDir(), "haproxy.cfg", config))
	return ask(t, front, "", "/check", "")
}

func TestLocateAgreesWithHAProxy(t *testing.T) {
	origin, front := echoChosen(t), hosts.FreeAddress(t)
	config, backends := haproxyConfig, []string{"latest", "named", "chained", "quoted", "uri", "parameter", "templates"}
	random := rand.New(rand.NewPCG(1, 2))
	for i, hash := range []string{"", "sdbm", "sdbm avalanche", "djb2", "wt6 avalanche", "crc32 avalanche"} {
		backends = append(backends, fmt.Sprint("random", i))
		config += randomBackend(random, fmt.Sprint("random", i), hash)
	}
	config = strings.NewReplacer("ORIGIN", origin, "FRONT", front, "SPARE", hosts.FreeAddress(t)).Replace(config)
	file := hosts.WriteFile(t, t.TempDir(), "haproxy.cfg", config)
	hosts.Serve(t, front, "haproxy", "-db", "-f", file)

	layout := haproxyLayout(t)
	for _, backend := range backends {
		keys := makeKeys(300, "user:%d", "%x/café")
		prefix, isInURI := map[string]string{"uri": "", "parameter": "/?key="}[backend]
		if isInURI {
			keys = makeKeys(300, "/%d.png", "/?%x")
		}
		wantAgreement(t, file, backend, keys, func(key string) string {
			if isInURI {
				return ask(t, front, backend, prefix+key, key)
			}
			return ask(t, front, backend, "/", key)
		}, "--layout", layout)
	}
}

var client = http.Client{Transport: &http.Transport{}, Timeout: time.Minute}

func ask(t *testing.T, front, backend, path, key string) string {
	request, err := http.NewRequest(http.MethodGet, "http://"+front+path, nil)
	hosts.Check(t, err)
	request.Header = http.Header{"Backend": {backend}, "Key": {key}}
	response, err := client.Do(request)
	hosts.Check(t, err)
	body, err := io.ReadAll(response.Body)
	if hosts.Check(t, errors.Join(err, response.Body.Close())); response.StatusCode != http.StatusOK {
		t.Fatalf("%s %s: %s", backend, path, response.Status)
	}
	return string(body)
}
