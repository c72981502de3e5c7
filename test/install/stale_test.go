//go:build install

package install_test

import (
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

func TestAnUpgradeLeavesNoStaleModule(t *testing.T) {
	for _, version := range []string{"0.1.0", "0.2.0"} {
		stale := shell(t, t.TempDir(), `make -s -C "$OLD" install-lua LUA_DIR="$PWD/upgraded"
			for tree in upgraded fresh; do make -s -C "$NEW" install-lua LUA_DIR="$PWD/$tree"; done
			diff -r upgraded fresh || true`, "OLD="+hosts.Release(t, version), "NEW="+hosts.Path("."))
		if stale != "" {
			t.Errorf("after %s:\n%s", version, stale)
		}
	}
}
