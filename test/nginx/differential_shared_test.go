package nginx_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/url"
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

// Here the judge is nginx's own hash with a `zone` and max_conns, over several workers.

const sharedDirectives = `lua_shared_dict chash 4m;
	init_worker_by_lua_block { for _, pool in pairs(pools) do if pool.settings.shared then pool:start() end end }`

// settleIn has a worker look at how its requests ended. Left alone, it would tell the others of a last attempt
// only at its next tick. The request's own connection is no way to reach it, since nginx closes that after a 500.
func (tr *trial) settleIn(n *hosts.Nginx, worker string) {
	code := fmt.Sprintf(`if ngx.var.pid == %q then pools[%d]:metrics() end return ngx.var.pid`, worker, tr.id)
	for range 1000 {
		if reply, err := n.Try("/lua?code=" + url.QueryEscape(code)); err == nil && reply.Body == worker {
			return
		}
	}
	tr.backends[0].t.Errorf("worker %q never answered", worker)
}

// holdOne starts a request that stays open, and returns the backend that got it, or else its status.
func (tr *trial) holdOne(ctx context.Context, t *testing.T, n *hosts.Nginx, side int) (outcome string) {
	before := map[*backend]int32{}
	for _, b := range tr.backends {
		before[b] = b.held.Load()
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+n.Address+"/"+tr.name(side)+"/hold", nil)
	hosts.Check(t, err)
	request.Header.Set("Key", tr.key)
	ended := make(chan int, 1)
	go func() {
		reply, _ := hosts.Send(request) // a failure shows as status 0
		ended <- reply.Status
	}()
	hosts.Await(t, "a request to be held or refused", func() bool {
		for _, b := range tr.backends {
			if b.held.Load() > before[b] {
				outcome = b.name
			}
		}
		if len(ended) > 0 {
			outcome = fmt.Sprint(<-ended)
		}
		return outcome != ""
	})
	return outcome
}

func (tr *trial) fillNodes(ctx context.Context, t *testing.T, n *hosts.Nginx) {
	for i := range tr.Held {
		if native, ours := tr.holdOne(ctx, t, n, 0), tr.holdOne(ctx, t, n, 1); native != ours {
			tr.difference, tr.isOver = fmt.Sprintf("held request %d: nginx %s, the balancer %s", i+1, native, ours), true
		}
	}
	tr.heldAtStart = tr.stalls()
}

func TestASharedPoolBehavesAsNginxsOwnHashWithAZone(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(3, 4))
	var scenarios []scenario
	for range 80 {
		s := randomScenario(random)
		// Idle connections belong to a worker, and the two sides do not reach the same workers.
		s.IsShared, s.Keepalive, s.MaxConns = true, "off", oneOf(random, 0, 1, 1, 2)
		s.Held = s.MaxConns * oneOf(random, 0, 1, 1, 2, 3)
		scenarios = append(scenarios, s)
	}
	runUntilUnspoilt(t, scenarios, 4)
}
