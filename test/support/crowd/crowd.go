// Package crowd sends many slow requests at once through a proxy, and has the backends count how many
// of them each really has in flight.
package crowd

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/chash/chash/test/support/hosts"
)

const answerTime = 10 * time.Millisecond

// Backends are servers on loopback that take a while over each request.
type Backends struct {
	Addresses []string
	mutex     sync.Mutex
	peak      int
}

// StartBackends starts servers that last as long as the test.
func StartBackends(t testing.TB, count int) *Backends {
	backends := &Backends{}
	for range count {
		listener, err := net.Listen("tcp", hosts.FreeAddress(t))
		hosts.Check(t, err)
		inFlight := 0
		note := func(change int) {
			backends.mutex.Lock()
			defer backends.mutex.Unlock()
			inFlight += change
			backends.peak = max(backends.peak, inFlight)
		}
		server := &http.Server{Handler: http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
			note(1)
			time.Sleep(answerTime)
			note(-1)
		})}
		go func() { _ = server.Serve(listener) }() // it ends with ErrServerClosed
		t.Cleanup(func() { hosts.Check(t, server.Close()) })
		backends.Addresses = append(backends.Addresses, listener.Addr().String())
	}
	return backends
}

// Peak returns the most requests that one backend has had at once.
func (b *Backends) Peak() int {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.peak
}

// Send has each client make its requests one after another, for /?key=K. Half the clients ask for one
// hot key, and the others for keys that never repeat. Every request must succeed.
func Send(t testing.TB, proxy string, clients, requestsEach int) {
	var running sync.WaitGroup
	for client := range clients {
		running.Go(func() {
			own := &http.Client{Transport: &http.Transport{}, Timeout: time.Minute}
			defer own.CloseIdleConnections()
			for i := range requestsEach {
				key := "hot"
				if client%2 == 1 {
					key = fmt.Sprint(client, "-", i)
				}
				response, err := own.Get("http://" + proxy + "/?key=" + key)
				if err != nil {
					t.Error(err)
					return
				}
				if _, err := io.Copy(io.Discard, response.Body); err != nil || response.Body.Close() != nil || response.StatusCode != http.StatusOK {
					t.Errorf("%s: status %d, %v", key, response.StatusCode, err)
					return
				}
			}
		})
	}
	running.Wait()
}
