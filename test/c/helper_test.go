package c_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

// A standIn for chash-builder runs the file "script", and then the real builder. "tamper COMMAND"
// runs a command on the real builder's reply before it sends that. "overwrite OFFSET BYTES" is such
// a command, which counts from the reply's end if the offset is negative. "started" waits until the
// real builder has taken the script's place.
const standIn = `#!/bin/sh
cd "DIR"
tamper() { ./real >reply; "$@"; cat reply; exit; }
overwrite() {
	from=0; [ "$1" -ge 0 ] || from=$(stat -c %s reply)
	printf "$2" | dd of=reply bs=1 seek=$((from + $1)) conv=notrunc status=none
}
started() { while [ -e /proc/$$/exe ] && ! [ /proc/$$/exe -ef real ]; do sleep 0.001; done; }
. ./script
exec ./real
`

// An installation is a portable library in a folder of its own.
type installation struct{ dir, program string }

func portableBuild() *hosts.Build {
	if hosts.Tested.Portable {
		return hosts.Tested
	}
	return hosts.Portable
}

func compileHelperTest(t *testing.T) string {
	return portableBuild().Compile(t, "testdata/helper.c", portableBuild().Library(t))
}

func install(t *testing.T, program string) installation {
	dir := hosts.OpenDir(t)
	hosts.Check(t, os.Symlink(portableBuild().Copy(t, dir), dir+"/libchash.so.0"))
	return installation{dir, program}
}

func (i installation) writeProgram(t *testing.T, name, text string) {
	hosts.Check(t, os.Chmod(hosts.WriteFile(t, i.dir, name, text), 0o755))
}

func (i installation) withScript(t *testing.T, script string) installation {
	hosts.Check(t, os.Rename(i.dir+"/chash-builder", i.dir+"/real"))
	i.writeProgram(t, "chash-builder", strings.ReplaceAll(standIn, "DIR", i.dir))
	hosts.WriteFile(t, i.dir, "script", script)
	return i
}

func (i installation) command(args ...string) hosts.Command {
	return hosts.Command{Args: append([]string{i.program}, args...), Dir: i.dir, Env: []string{"LD_LIBRARY_PATH=" + i.dir}}
}

func TestHelperThatFails(t *testing.T) {
	t.Parallel()
	// The reply has 64 bytes of identity and 24 of header. It ends with the names "bac", and then
	// the origins 1, 0 and -1.
	const onceStarted = `(started; kill -%s $$) 2>&- &`
	program := compileHelperTest(t)
	for name, c := range map[string][]string{
		"another version":   {`exec ./older`, "of another version: it is for libchash X"},
		"version 0.2.0":     {`exec ./real --version`, "of another version: chash-builder "},
		"killed by seccomp": {`ulimit -c 0; kill -SYS $$`, "a seccomp filter forbids"},
		"killed":            {strings.ReplaceAll(onceStarted, "%s", "KILL"), "killed by signal 9", "large"},
		"stopped":           {strings.ReplaceAll(onceStarted, "%s", "STOP"), "stalled", "large"},
		"busy for ever":     {`while :; do echo busy >&2; sleep 0.05; done`, "stalled"},
		"deaf":              {`exec sleep 1000 2>&-`, "killed by signal 9"},
		"crashed":           {`echo "fatal error: no" >&2; exit 2`, "status 2: fatal error: no. Lookups still work"},
		"no reply":          {`exit`, "a short reply"},
		"half a header":     {`tamper truncate -s 70 reply`, "a short reply"},
		"short table":       {`tamper truncate -s -100 reply`, "a short reply"},
		"long reply":        {`./real; echo; exit`, "an inconsistent reply"},
		"unknown status":    {`tamper overwrite 64 '\1'`, "an inconsistent reply"},
		"wrong size":        {`tamper overwrite 96 '\377\377\377'`, "an inconsistent table"},
		"another list":      {`tamper overwrite -13 d`, "an inconsistent table"},
		"origin beyond":     {`tamper overwrite -4 '\2\0\0\0'`, "an inconsistent table"},
		"origin below":      {`tamper overwrite -4 '\376'`, "an inconsistent table"},
		"origin used twice": {`tamper overwrite -4 '\0\0\0\0'`, "an inconsistent table"},
		"origins swapped":   {`tamper overwrite -12 '\0\0\0\0\1'`, "an inconsistent table"},
		"origin lost":       {`tamper overwrite -12 '\377\377\377\377'`, "an inconsistent table"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			i := install(t, program).withScript(t, "")
			if name == "another version" {
				identity := strings.Fields(hosts.Run(t, hosts.Command{Args: []string{"sh", "-c", "! ./real --version"}, Dir: i.dir}))[1]
				i.writeProgram(t, "older", strings.ReplaceAll(hosts.ReadFile(t, i.dir+"/real"), identity, "X"+identity[1:]))
			}
			runQuietly(t, i.command(append([]string{"fails", "script"}, c...)...))
		})
	}
}

func TestHelperThatIsSlowHasNotStalled(t *testing.T) {
	const script = `(started; sleep 0.05
		for pause in 1 2 3; do kill -STOP $$; sleep 2; kill -CONT $$; sleep 0.05; done) 2>&- &`
	command := install(t, compileHelperTest(t)).withScript(t, "").command("survives", "script", script)
	t.Parallel()
	runQuietly(t, command)
}

func TestHelperIsSoughtOnlyBesideTheLibrary(t *testing.T) {
	i, elsewhere := install(t, compileHelperTest(t)), t.TempDir()
	hosts.Check(t, os.Rename(i.dir+"/chash-builder", elsewhere+"/chash-builder"))
	hosts.Check(t, os.Symlink(i.dir+"/libchash.so", elsewhere+"/libchash.so.0"))
	runQuietly(t, hosts.Command{
		Args: []string{i.program, "missing", filepath.Join(i.dir, "chash-builder")},
		Dir:  elsewhere, Env: []string{"LD_LIBRARY_PATH=.", "PATH=" + elsewhere},
	})
}

func TestHelperIsUnseenAndInheritsNothing(t *testing.T) {
	const script = `[ ! -e /proc/self/fd/77 ] && [ -z "$LD_LIBRARY_PATH" ] || exit 3`
	i := install(t, compileHelperTest(t))
	hosts.Check(t, os.Rename(i.dir+"/chash-builder", i.dir+"/real"))
	i.writeProgram(t, "chash-builder", "#!/bin/sh\n"+script+"\nexec "+i.dir+"/real")
	runQuietly(t, i.command("unseen"))
	t.Run("by process 1", func(t *testing.T) { runUnlessRefused(t, i.command("first")) })
}

func TestHelperStartsOnlyWhenNeeded(t *testing.T) {
	runQuietly(t, install(t, compileHelperTest(t)).withScript(t, ": >>log").command("frugal", "log"))
}

func TestHelperOutlastsItsFileAndTheHostsPrivileges(t *testing.T) {
	i := install(t, compileHelperTest(t))
	runQuietly(t, i.command("replaced", i.dir))
}

func TestHelperLeavesNothingInAForkOfTheHost(t *testing.T) {
	runQuietly(t, install(t, compileHelperTest(t)).withScript(t, "").command("forked", "script"))
}
