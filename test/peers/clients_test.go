//go:build peers

package peers

import (
	"encoding/json"
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/chash/chash/ring"
	"github.com/chash/chash/test/support/hosts"
)

// A server is what a client is given. A socket has port 0.
type server struct {
	Host         string
	Port, Weight int
}

// A question is a trial as the scripts in testdata read it. They print a line of places for each.
type question struct {
	Layout, Hash string
	Servers      []server
	Keys         [][]byte
}

// drawServers draws loopback addresses of every kind, for clients that will connect to none of them.
func drawServers(dice Dice, weights []int, usualPort int, otherHosts ...string) (servers []server) {
	for len(servers) < len(weights) {
		next := server{
			Host: OneOf(dice, dice.LoopbackIP(), dice.LoopbackIP(), OneOf(dice, otherHosts...)),
			Port: OneOf(dice, usualPort, 10000+dice.IntN(1000)), Weight: weights[len(servers)],
		}
		if dice.IntN(10) == 0 {
			next.Host, next.Port = fmt.Sprintf("/absent/%d.sock", dice.IntN(1000)), 0
		}
		if !slices.ContainsFunc(servers, func(s server) bool { return s.Host == next.Host && s.Port == next.Port }) {
			servers = append(servers, next)
		}
	}
	return servers
}

// name is the manual's spelling of a server, which is the same for all these clients.
func (s server) name() string {
	if s.Port == 0 {
		return s.Host
	}
	return fmt.Sprintf("%s:%d", s.Host, s.Port)
}

// judgeClient has a script put each trial to a real client.
func judgeClient(t *testing.T, command []string, options []ring.Options, draw func() ([]server, []string)) {
	var trials []Trial
	var questions []question
	for _, o := range options {
		servers, keys := draw()
		trial, q := Trial{Options: o, Keys: keys}, question{Layout: o.Layout, Hash: o.Hash, Servers: servers}
		for _, s := range servers {
			trial.Nodes = append(trial.Nodes, ring.Node{Name: s.name(), Weight: s.Weight})
		}
		for _, key := range keys {
			q.Keys = append(q.Keys, []byte(key))
		}
		trials, questions = append(trials, trial), append(questions, q)
	}
	text, err := json.Marshal(questions)
	hosts.Check(t, err)
	output := hosts.Run(t, hosts.Command{Args: append(command, hosts.WriteFile(t, t.TempDir(), "questions.json", string(text)))})
	lines := slices.Collect(strings.Lines(output))
	for number, trial := range trials {
		if len(lines) != len(trials) || len(strings.Fields(lines[number])) != len(trial.Keys) {
			t.Fatalf("the client printed:\n%.2000s", output)
		}
		places := strings.Fields(lines[number])
		trial.Judge(t, func(i int) string { return places[i] })
	}
}

var phpClients = []string{"php", "testdata/clients.php"}

func TestPHPMemcached(t *testing.T) {
	dice := NewDice(t)
	judgeClient(t, phpClients, append(EachHash(t, "libmemcached", 12), EachHash(t, "ketama", 20)...), func() ([]server, []string) {
		return drawServers(dice, dice.Weights(0, 100), 11211, "localhost", "::1", "[::1]"), dice.Keys(Word, 250)
	})
}

// This client cleans and cuts a key only on its way to a server, so it gets servers.
func TestPHPMemcache(t *testing.T) {
	dice := NewDice(t)
	judgeClient(t, phpClients, EachHash(t, "php-memcache", 15), func() (servers []server, keys []string) {
		for place, weight := range dice.Weights(1, 20) {
			listener := dice.Listen(t, 11211)
			go answerGets(listener, place)
			address := listener.Addr().(*net.TCPAddr)
			servers = append(servers, server{address.IP.String(), address.Port, weight})
		}
		return servers, dice.Keys(AnyByte, 400)
	})
}

func TestPredis(t *testing.T) {
	dice := NewDice(t)
	judgeClient(t, phpClients, EachHash(t, "predis", 60), func() ([]server, []string) {
		return drawServers(dice, dice.Weights(0, 300), 6379, "localhost", "::1"), dice.Keys(AnyByte, 300)
	})
}

func TestDalli(t *testing.T) {
	dice := NewDice(t)
	judgeClient(t, []string{"ruby", "testdata/dalli.rb"}, EachHash(t, "dalli", 60), func() ([]server, []string) {
		return drawServers(dice, dice.Weights(0, 300), 11211, "localhost", "::1"), dice.Keys(AnyByte, 250)
	})
}
