//go:build install

package install_test

import (
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

func TestNoFileOfAnotherReleaseStays(t *testing.T) {
	for _, version := range []string{"0.1.0", "0.2.0"} {
		got := shell(t, t.TempDir(), `run() { make -s -C "$1" $2 DESTDIR="$PWD/$3 tree" PREFIX=; }
			run "$OLD" install upgraded; cp -a "upgraded tree" "removed tree"
			run "$NEW" install upgraded; run "$NEW" install fresh
			diff -r "upgraded tree" "fresh tree" || true

			echo '<?php namespace App;' >"removed tree/share/php/chash/src/Other.php"
			run "$NEW" uninstall removed; find "removed tree" ! -type d`, "OLD="+hosts.Release(t, version), "NEW="+hosts.Path("."))
		if got != "removed tree/share/php/chash/src/Other.php\n" {
			t.Errorf("after %s, only the user's own file should be left:\n%s", version, got)
		}
	}
}
