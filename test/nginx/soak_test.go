//go:build soak

package nginx_test

import (
	"fmt"
	"os"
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
