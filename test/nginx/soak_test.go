//go:build soak

package nginx_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

type usage struct{ kilobytes, threads, mappings, descriptors int }

func measure(t *testing.T, pid int) usage {
	descriptors, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", pid))
	hosts.Check(t, err)
	mappings := strings.Count(hosts.ReadFile(t, fmt.Sprintf("/proc/%d/maps", pid)), "\n")
	return usage{hosts.Figure(pid, "VmRSS"), hosts.Figure(pid, "Threads"), mappings, len(descriptors)}
}

func TestSoak(t *testing.T) {
	b := startBackends(t, 5)
	config := balanced(b[:3], "balance_factor = 1.25", 2)
	config.Daemon = true
	n := hosts.StartNginx(t, config)
	load := startTraffic(t, n)
	var warm usage
	for reload := 1; reload <= 100; reload++ {
		guest := b[3+reload%2]
		change(n, "add"+guest.node())
		n.Reload()
		wantInEachWorker(t, n, fingerprint, goRing(t, "a", "b", "c", guest.name).Snapshot().Fingerprint().String())
		change(n, fmt.Sprintf("remove(%q)", guest.name))
		if failures := load.flow(t, 200); len(failures) > 0 {
			t.Fatalf("reload %d: %v", reload, failures)
		}
		if reload == 30 { // Go's heap has reached its size by now.
			warm = measure(t, n.Pid)
		}
	}
	end := measure(t, n.Pid)
	t.Logf("%d requests; the master after 30 reloads: %+v; after 100: %+v", load.sent.Load(), warm, end)
	if end.kilobytes > warm.kilobytes+2048 || end.threads > warm.threads+1 || end.mappings > warm.mappings+12 || end.descriptors > warm.descriptors {
		t.Error("the master grew")
	}
	load.stop()
	n.Quit()
	wantNoCrash(t, n)
}

func TestSoakThroughDNSChangesAndFlappingBackends(t *testing.T) {
	for _, sharing := range []string{"", "shared = true, max_conns = 2,"} {
		t.Run(sharing, func(t *testing.T) { soakThroughChanges(t, sharing) })
	}
}

func soakThroughChanges(t *testing.T, sharing string) {
	pods, port := startPods(t, 6)
	listed, random := pods[:3], rand.New(rand.NewPCG(3, 4))
	dns := hosts.StartDNS(t, records("cache.internal", listed...)...)
	n := hosts.StartNginx(t, withKeepalive(withoutLog(resolving(dns, `{ { address = "cache.internal:`+port+`", each = true } }`,
		sharing+`fail_timeout = 0.2, slow_start = 1, balance_factor = 1.25, check = { path = "/health", interval = 0.1, timeout = 5 }`, 2))))
	load := startTraffic(t, n)
	for round := 1; round <= 60; round++ {
		listed = nil
		for _, i := range slices.Sorted(slices.Values(random.Perm(len(pods))[:2+random.IntN(4)])) {
			listed = append(listed, pods[i])
		}
		var names []string
		for _, b := range listed {
			names = append(names, b.address)
		}
		dns.Serve(records("cache.internal", listed...)...)
		if round%5 == 0 {
			n.Reload()
		}
		awaitInEachWorker(t, n, column("name"), strings.Join(names, " "))

		// All but one die, in two ways, and come back.
		survivor := listed[random.IntN(len(listed))]
		dying := slices.DeleteFunc(slices.Clone(listed), func(b *backend) bool { return b == survivor })
		for _, b := range dying {
			if b.dropping.Store(round%2 == 0); round%2 == 1 {
				b.kill()
			}
		}
		failures := load.flow(t, int32(random.IntN(1500)))
		for _, b := range dying {
			if b.dropping.Store(false); round%2 == 1 {
				b.start()
			}
		}
		awaitInEachWorker(t, n, column("health"), strings.TrimSpace(strings.Repeat("up ", len(listed))))
		if failures = append(failures, load.flow(t, 200)...); len(failures) > 0 {
			t.Fatalf("round %d: %v", round, failures)
		}
	}
	load.stop()
	t.Logf("%d requests, %d suspensions", load.sent.Load(), strings.Count(n.Log(), "is suspended"))
	awaitInEachWorker(t, n, column("load"), strings.TrimSpace(strings.Repeat("0 ", len(listed))))
	n.Quit()
	wantNoCrash(t, n, "its last answer stands")
}
