package bench

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

const commandTable = "The command"

func BenchmarkCommand(b *testing.B) {
	const repeats = 100
	hosts.Make(b, "all")
	dir, keys := b.TempDir(), workloads()[1].keys
	nodes := hosts.WriteFile(b, dir, "nodes", strings.Join(serverNames(100), "\n"))
	file := hosts.WriteFile(b, dir, "keys", strings.Repeat(strings.Join(keys, "\n")+"\n", repeats))
	for range 5 {
		input, err := os.Open(file)
		hosts.Check(b, err)
		cmd := exec.Command(hosts.Path("build/chash"), "locate", nodes)
		cmd.Stdin = input
		took := timed(func() { hosts.Check(b, cmd.Run()) })
		hosts.Check(b, input.Close())
		tableOf(commandTable).add("`chash locate`, 100 nodes", "million keys a second", float64(repeats*len(keys))/took.Seconds()/1e6)
	}
}
