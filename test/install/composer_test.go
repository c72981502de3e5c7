//go:build install

package install_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

// useComposer runs the manual's lines for one kind of repository, with a folder in place of the one
// that they name, and then the example on what they installed.
func useComposer(t *testing.T, kind, folder string, env ...string) {
	route := regexp.MustCompile(`(?m)^(composer config \S+ ` + kind + `) \S+\n(composer require .*)$`)
	lines := route.FindStringSubmatch(hosts.ReadFile(t, hosts.Path("docs/php.md")))
	if lines == nil {
		t.Fatalf("the manual has no lines for a %s repository", kind)
	}
	project, home := t.TempDir(), t.TempDir()
	hosts.WriteFile(t, project, "composer.json", "{}")
	hosts.WriteFile(t, home, "config.json", `{"repositories": {"packagist.org": false}}`)
	example := regexp.MustCompile(`require .*;`).ReplaceAllString(hosts.ReadFile(t, hosts.Path("examples/php/place.php")), "require 'vendor/autoload.php';")
	hosts.WriteFile(t, project, "place.php", example)

	env = append(env, "FOLDER="+folder, "COMPOSER_HOME="+home, "COMPOSER_CACHE_DIR="+home+"/cache",
		"COMPOSER_NO_INTERACTION=1", "COMPOSER_NO_AUDIT=1", "COMPOSER_ALLOW_SUPERUSER=1")
	shell(t, project, lines[1]+` "$FOLDER"`+"\n"+lines[2], env...)
	// Once through Composer's autoloader, and once through the two files that php.ini names.
	if got := shell(t, project, `package=vendor/libchash/chash; [ ! -d $package/php ] || package=$package/php
		LD_LIBRARY_PATH=$ROOT/lib php -d ffi.preload=$package/chash.h -d auto_prepend_file=$package/preload.php place.php >preloaded
		LD_LIBRARY_PATH=$ROOT/lib php place.php | cmp - preloaded; cat preloaded`, env...); !strings.HasPrefix(got, owners) {
		t.Errorf("from a %s repository, PHP printed %q", kind, got)
	}
}
