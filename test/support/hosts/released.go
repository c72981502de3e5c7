package hosts

import (
	"os"
	"testing"
)

// firstRelease is the commit of release 0.1.0.
const firstRelease = "10c78c9"

// Released returns a folder with the files of release 0.1.0, and its library and command in build/.
// It needs the git history, so make test does not use it.
func Released(t testing.TB) string {
	t.Helper()
	dir := Path("build/release-0.1.0")
	Check(t, os.MkdirAll(dir, 0o755))
	const script = `[ -f "$1/Makefile" ] || git archive "$2" | tar -x -C "$1"; make -s -C "$1" all`
	Run(t, Command{Args: []string{"flock", dir, "sh", "-ec", script, "sh", dir, firstRelease}, Dir: Path("."), Env: []string{"MAKEFLAGS="}})
	return dir
}
