package bench

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

// buildRingTimes builds hosts/ringtimes against the package in a checkout.
func buildRingTimes(b *testing.B, checkout string) string {
	dir := b.TempDir()
	source, program := hosts.WriteFile(b, dir, "main.go", hosts.ReadFile(b, "hosts/ringtimes/main.go")), dir+"/ringtimes"
	hosts.Run(b, hosts.Command{Args: []string{"go", "build", "-o", program, source}, Dir: checkout})
	return program
}

// ringTimes is that program, waiting for its turns. One Go process cannot hold two releases.
type ringTimes struct {
	b       *testing.B
	cmd     *exec.Cmd
	orders  io.WriteCloser
	answers *bufio.Reader
}

// startRingTimes returns when the program has built its rings, so that it disturbs no other's turn.
func startRingTimes(b *testing.B, program string, arguments []string) ringTimes {
	cmd := exec.Command(program, arguments[:2]...)
	cmd.Stderr = os.Stderr
	orders, err := cmd.StdinPipe()
	hosts.Check(b, err)
	answers, err := cmd.StdoutPipe()
	hosts.Check(b, err)
	hosts.Check(b, cmd.Start())
	r := ringTimes{b, cmd, orders, bufio.NewReader(answers)}
	r.ask("Get")
	return r
}

func (r ringTimes) ask(work string) float64 {
	_, err := fmt.Fprintln(r.orders, work)
	hosts.Check(r.b, err)
	answer, err := r.answers.ReadString('\n')
	hosts.Check(r.b, err)
	return parseSample(r.b, answer)
}

func (r ringTimes) doing(row, work string) contender {
	return contender{row, func([]string) float64 { return r.ask(work) }}
}

func (r ringTimes) stop() {
	hosts.Check(r.b, r.orders.Close())
	hosts.Check(r.b, r.cmd.Wait())
}
