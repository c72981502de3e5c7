package c_test

import (
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

func TestSharedCounts(t *testing.T) {
	runQuietly(t, hosts.Command{Args: []string{hosts.Link(t, "testdata/counts.c")}})
}
