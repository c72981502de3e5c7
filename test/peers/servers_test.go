//go:build peers

package peers

import (
	"bufio"
	"fmt"
	"net"
	"strconv"
	"strings"
)

// answerGets speaks just enough of memcached's protocol to give every key one value: a node's place.
func answerGets(listener net.Listener, place int) {
	value := strconv.Itoa(place)
	for {
		connection, err := listener.Accept()
		if err != nil {
			return
		}
		go func() {
			for lines := bufio.NewScanner(connection); lines.Scan(); {
				_, key, _ := strings.Cut(strings.TrimRight(lines.Text(), " "), " ")
				_, _ = fmt.Fprintf(connection, "VALUE %s 0 %d\r\n%s\r\nEND\r\n", key, len(value), value) // the client reports a failure
			}
			_ = connection.Close()
		}()
	}
}
