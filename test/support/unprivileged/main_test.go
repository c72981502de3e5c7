//go:build linux

package main

import (
	"strings"
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

// With no flags, unshare asks for nothing, so only a filter makes it fail.
func TestAChildOfTheCommandIsRefusedUnshare(t *testing.T) {
	output := hosts.Run(t, hosts.Command{Args: []string{"go", "run", ".", "sh", "-c", "! unshare true"}, Env: []string{"LC_ALL=C"}})
	if !strings.Contains(output, "Operation not permitted") {
		t.Errorf("unshare printed %q", output)
	}
}
