package main

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/chash/chash/ring"
	"github.com/chash/chash/test/support/hosts"
)

func TestEachHelpHasExamplesThatRun(t *testing.T) {
	inFolder(t, map[string]string{
		"nodes.txt": "cache-a\ncache-b\ncache-c\n", "new.txt": "cache-a\ncache-b\ncache-c\ncache-d\n", "keys.txt": "k\n", "nginx.conf": upstream,
		"nodes.csv": zoned,
	})
	hosts.WriteFile(t, ".", "samples.txt", strings.Join(regexp.MustCompile(`(?m)^  user:.*\n`).FindAllString(succeed(t, "", "detect --help"), -1), ""))
	hosts.WriteFile(t, ".", "access.log.gz", gzipped(t, logOf(t, "nginx.conf", combined, 50, nil)))
	commands := []string{""}
	for _, offer := range completions("") {
		if offer != "help" && offer != "completion" {
			commands = append(commands, offer)
		}
	}
	for _, command := range commands {
		lines := regexp.MustCompile(`(?m)^  chash (`+command+`.*)`).FindAllStringSubmatch(strings.SplitAfter(succeed(t, "", command+" --help")+"Examples:", "Examples:")[1], -1)
		if len(lines) == 0 || len(commands) < 7 {
			t.Errorf("%q, of %q, has no example", command, commands)
		}
		for _, line := range lines {
			succeed(t, "", line[1])
		}
	}
}

// completions asks as the shell's script does.
func completions(line string) (offers []string) {
	var out strings.Builder
	run(append([]string{"__completeNoDesc"}, strings.Split(line, " ")...), nil, &out, new(strings.Builder), terminals{})
	offers = strings.Fields(out.String())
	return offers[:len(offers)-1] // the last is a directive
}

func TestTheShellCompletesLayoutsAndHashes(t *testing.T) {
	for line, want := range map[string]string{
		"stats --layout sh":                      "[shards shards-legacy]",
		"diff a b --old-layout=ke":               "[ketama]",
		"plot a b --new-layout haproxy":          "[haproxy haproxy-3.0]",
		"locate --hash murmur":                   "[murmur64b murmur3 murmur]",
		"detect --layout php-memcache --hash ":   "[crc32 fnv]",
		"detect --layout no-such-layout --hash ": "[]",
	} {
		if got := completions(line); fmt.Sprint(got) != want {
			t.Errorf("%s: got %v", line, got)
		}
	}
	if got := completions("layouts --layout "); len(got) != len(ring.Layouts()) {
		t.Errorf("got %v", got)
	}
}
