//go:build soak

package c_test

import (
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

func TestSoak(t *testing.T) {
	t.Log("\n" + hosts.Use(t, hosts.Link(t, "testdata/soak.c")))
}
