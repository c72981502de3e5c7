//go:build peers

// Package grpc_test runs grpc-go's ring_hash balancer beside us. It is a module of its own, so that
// our users do not depend on gRPC.
package grpc_test

import (
	"cmp"
	"context"
	"fmt"
	"strconv"
	"testing"
	"time"

	"google.golang.org/grpc"
	_ "google.golang.org/grpc/balancer/ringhash"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/experimental/balancer/weight"
	"google.golang.org/grpc/health"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/resolver"
	"google.golang.org/grpc/resolver/manual"
	"google.golang.org/grpc/resolver/ringhash"

	"github.com/chash/chash/ring"
	"github.com/chash/chash/test/peers"
	"github.com/chash/chash/test/support/hosts"
)

func dial(t *testing.T, options ring.Options, endpoints []resolver.Endpoint) healthpb.HealthClient {
	list := manual.NewBuilderWithScheme("list")
	list.InitialState(resolver.State{Endpoints: endpoints})
	config := fmt.Sprintf(`{"loadBalancingConfig": [{"ring_hash_experimental": {"requestHashHeader": "key", "minRingSize": %d, "maxRingSize": %d}}]}`,
		options.MinRingSize, options.MaxRingSize)
	connection, err := grpc.NewClient("list:///", grpc.WithResolvers(list), grpc.WithNoProxy(),
		grpc.WithDefaultServiceConfig(config), grpc.WithTransportCredentials(insecure.NewCredentials()))
	hosts.Check(t, err)
	t.Cleanup(func() { hosts.Check(t, connection.Close()) })
	return healthpb.NewHealthClient(connection)
}

// judge draws a list for the options, in which a node that is down refuses connections.
func judge(t *testing.T, dice peers.Dice, options ring.Options) {
	server := grpc.NewServer()
	healthpb.RegisterHealthServer(server, health.NewServer())
	t.Cleanup(server.Stop)

	weights := dice.Weights(0, 1000)
	trial := peers.Trial{Options: options, Keys: dice.Keys(peers.ASCIIWord, 300)}
	if options.MaxRingSize == 0 { // or else the one node that stays up might have no points
		weights[0], trial.Down = max(weights[0], 10), dice.Down(len(weights))
	}
	var endpoints []resolver.Endpoint
	places := map[string]string{}
	for place, share := range weights {
		listener := dice.Listen(t, 50051)
		address, hashKey := listener.Addr().String(), peers.OneOf(dice, "", fmt.Sprintf("pod-%d-%d", dice.IntN(100), place))
		if trial.IsDown(place) {
			hosts.Check(t, listener.Close())
		} else {
			go func() { _ = server.Serve(listener) }() // it ends with the test
		}
		endpoint := ringhash.SetHashKey(resolver.Endpoint{Addresses: []resolver.Address{{Addr: address}}}, hashKey)
		endpoints = append(endpoints, weight.Set(endpoint, weight.EndpointInfo{Weight: uint32(share)}))
		trial.Nodes = append(trial.Nodes, ring.Node{Name: cmp.Or(hashKey, address), Weight: share})
		places[address] = strconv.Itoa(place)
	}

	client := dial(t, options, endpoints)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	trial.Judge(t, func(i int) string {
		var chosen peer.Peer
		_, err := client.Check(metadata.AppendToOutgoingContext(ctx, "key", trial.Keys[i]), &healthpb.HealthCheckRequest{}, grpc.Peer(&chosen))
		hosts.Check(t, err)
		return places[chosen.Addr.String()]
	})
}

func TestGRPC(t *testing.T) {
	dice := peers.NewDice(t)
	for number, options := range peers.EachHash(t, "grpc", 40) {
		if number%2 == 1 {
			options.MaxRingSize = 1 + dice.IntN(4096) // the client's cap
			options.MinRingSize = 1 + dice.IntN(options.MaxRingSize)
		}
		t.Run("", func(t *testing.T) { judge(t, dice, options) })
	}
}
