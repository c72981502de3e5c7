package php_test

import (
	"strings"
	"testing"

	"github.com/chash/chash"
	"github.com/chash/chash/test/support/hosts"
)

// A path repository has no tags, so its package must state a version. A vcs one reads only the top
// folder, and would pass over any tag that differed from a stated version.
func TestBothComposerFilesDescribeThisRelease(t *testing.T) {
	inFolder, atTop := hosts.ReadFile(t, hosts.Path("php/composer.json")), hosts.ReadFile(t, hosts.Path("composer.json"))
	version := `    "version": "` + chash.Version() + "\",\n"
	if !strings.Contains(inFolder, version) {
		t.Fatalf("php/composer.json lacks the line\n%s", version)
	}
	if want := strings.NewReplacer(version, "", `"src/"`, `"php/src/"`).Replace(inFolder); atTop != want {
		t.Errorf("composer.json should be\n%s", want)
	}
}
