package c_test

import (
	"strings"
	"testing"

	"github.com/chash/chash/test/support/hosts"
	"github.com/chash/chash/test/support/vectors"
)

func TestEveryCallOnTheSmallestStack(t *testing.T) {
	source := hosts.ReadFile(t, "testdata/stack.c")
	for _, name := range strings.Fields(exports) {
		if name != "chash_error" && !strings.Contains(source, name+"(") { // check.h calls that one
			t.Errorf("stack.c does not call %s", name)
		}
	}
	args := []string{hosts.Link(t, "testdata/stack.c")}
	for _, options := range vectors.EveryHash() {
		if !hosts.Tested.Portable || options.Layout == "slots" { // the builds share their hashes
			args = append(args, options.String())
		}
	}
	runQuietly(t, hosts.Command{Args: args})
}
