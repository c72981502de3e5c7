// Package examples_test runs the examples, and the snippets of the manual.
package examples_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

func wantMatch(t *testing.T, what, output, pattern string) {
	t.Helper()
	if !regexp.MustCompile(pattern).MatchString(output) {
		t.Errorf("%s does not match %s:\n%s", what, pattern, output)
	}
}

const fewMove = `joins: 2\d\d\d of 10000 keys move, 0 of them between the old nodes`

func TestOneExampleForEachHost(t *testing.T) {
	t.Parallel()
	inC := hosts.Use(t, hosts.Link(t, hosts.Path("examples/c/place.c")))
	wantMatch(t, "C", inC, `^(user:\d -> cache-.\n){5}.*`+fewMove)
	for _, command := range [][]string{{"php", hosts.Path("examples/php/place.php")}, {"go", "run", hosts.Path("examples/embedded")}} {
		if got := hosts.Use(t, command...); strings.Count(got, "\n") != 5 || !strings.HasPrefix(inC, got) {
			t.Errorf("%s differs from C:\n%s", command[0], got)
		}
	}
	wantMatch(t, "Lua", hosts.Use(t, "luajit", hosts.Path("examples/lua/shards.lua")), `^(user:\d -> 127.0.0.\d:8\d\n){5}.*`+fewMove)
}

func TestDemo(t *testing.T) {
	t.Parallel()
	wantMatch(t, "make demo", hosts.Make(t, "demo"), `(?s)LuaJIT.*`+fewMove+`.*hash % N`)

	// The same on a machine whose PATH has no LuaJIT.
	bin := t.TempDir()
	for _, tool := range []string{"cc", "gcc", "as", "ld", "go"} {
		path, err := exec.LookPath(tool)
		hosts.Check(t, err)
		hosts.Check(t, os.Symlink(path, filepath.Join(bin, tool)))
	}
	output := hosts.Run(t, hosts.Command{Args: []string{hosts.Path("scripts/demo"), "build"}, Dir: hosts.Path("."), Env: []string{"PATH=" + bin}})
	wantMatch(t, "the demo", output, `(?s)^C, .*`+fewMove+`.*embedded.*user:5`)
}
