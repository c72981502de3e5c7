package command_test

import (
	"bufio"
	"cmp"
	"fmt"
	"math/rand/v2"
	"net"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chash/chash/test/support/hosts"
)

// standInForRedis answers each GET with its own address.
func standInForRedis(t *testing.T, network, address string) string {
	listener := listen(t, network, address)
	answer := func(connection net.Conn) {
		const linesInGet = 5
		for lines, count := bufio.NewScanner(connection), 1; lines.Scan(); count++ {
			if count%linesInGet == 0 {
				_, _ = fmt.Fprintf(connection, "$%d\r\n%s\r\n", len(address), address) // the asker sees any failure
			}
		}
		_ = connection.Close()
	}
	go func() {
		for connection, err := listener.Accept(); err == nil; connection, err = listener.Accept() {
			go answer(connection)
		}
	}()
	return address
}

func TestLocateAgreesWithNutcracker(t *testing.T) {
	dir, random := hosts.OpenDir(t), rand.New(rand.NewPCG(1, 2))
	stats := hosts.FreeAddress(t)
	ip, statsPort, _ := strings.Cut(stats, ":")
	servers := []string{standInForRedis(t, "tcp", ip+":11211"), standInForRedis(t, "unix", filepath.Join(dir, "redis.sock"))}
	for range 5 {
		servers = append(servers, standInForRedis(t, "tcp", hosts.FreeAddress(t)))
	}

	type pool struct {
		address string
		aliases map[string]string
	}
	var config strings.Builder
	var pools []pool
	for i, hash := range []string{"", "fnv1a_64", "md5", "murmur", "crc32a", "fnv1a_32", "fnv1_64", "fnv1_32", "one_at_a_time", ""} {
		p := pool{hosts.FreeAddress(t), map[string]string{}}
		fmt.Fprintf(&config, "pool%d: # a comment\n  listen: %s\n  redis: true\n", i, p.address)
		if hash != "" {
			fmt.Fprintf(&config, "  hash: %s\n  distribution: ketama\n", hash)
		}
		config.WriteString([]string{"", "  hash_tag: \"{}\"\n", "  hash_tag: '::'\n"}[i%3] + "  servers:\n")
		for _, j := range random.Perm(len(servers)) {
			alias := []string{"", "", fmt.Sprint("cache-", j), fmt.Sprint("old", j, ":11211")}[random.IntN(4)*min(i, 1)]
			p.aliases[servers[j]] = alias
			fmt.Fprintf(&config, "   - %s:%d %s\n", servers[j], 1+random.IntN(5), alias)
		}
		pools = append(pools, p)
	}
	file := hosts.WriteFile(t, dir, "nutcracker.yml", config.String())
	hosts.Serve(t, pools[len(pools)-1].address, "nutcracker", "-c", file, "-o", "/dev/stderr", "-a", ip, "-s", statsPort)

	for i, p := range pools {
		get := dialRedis(t, p.address)
		wantAgreement(t, file, fmt.Sprint("pool", i), makeKeys(400, "user:%d", "a{%x}b", "café:%d:x", "{}%d"), func(key string) string {
			server := get(key)
			return cmp.Or(p.aliases[server], server)
		})
	}
}

func dialRedis(t *testing.T, address string) (get func(key string) string) {
	var connection net.Conn
	hosts.Await(t, "the pool at "+address, func() bool { // twemproxy need not open its pools in the file's order
		var err error
		connection, err = net.Dial("tcp", address)
		return err == nil
	})
	t.Cleanup(func() { hosts.Check(t, connection.Close()) })
	replies := bufio.NewReader(connection)
	return func(key string) (value string) {
		hosts.Check(t, connection.SetDeadline(time.Now().Add(time.Minute)))
		_, err := fmt.Fprintf(connection, "*2\r\n$3\r\nGET\r\n$%d\r\n%s\r\n", len(key), key)
		hosts.Check(t, err)
		_, err = fmt.Fscan(replies, new(string), &value)
		hosts.Check(t, err)
		return value
	}
}
