//go:build install

package install_test

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

// likeAlpine returns an environment in which the compiler is musl's, and every tool but make, Go,
// Lua and LuaRocks is BusyBox's. LuaRocks cannot use that md5sum, and so gets openssl.
func likeAlpine(t *testing.T) []string {
	bin := t.TempDir()
	shell(t, bin, `busybox --install -s .
		for tool in make go lua5.1 lua-any luarocks openssl; do ln -sf "$(command -v $tool)" .; done`)
	for _, name := range []string{"cc", "gcc"} {
		script := "#!/bin/sh\nPATH='" + os.Getenv("PATH") + "' exec musl-gcc \"$@\""
		hosts.Check(t, os.Chmod(hosts.WriteFile(t, bin, name, script), 0o755))
	}
	return []string{"PATH=" + bin, "MAKEFLAGS=SHELL=" + bin + "/sh"}
}

func clone(t *testing.T) string {
	dir := t.TempDir()
	hosts.Run(t, hosts.Command{Args: []string{"git", "clone", "-q", "file://" + hosts.Path("."), dir}})
	return dir
}

func TestMuslChoosesThePortableBuild(t *testing.T) {
	got := shell(t, clone(t), `
		place() { cc -o place -Iinclude examples/c/place.c -L"$1" -lchash; LD_LIBRARY_PATH=$1 ./place | head -n 2; }
		make -s; place build
		luarocks --lua-version 5.1 --tree "$PWD/rocks" make LUA_INCDIR=/usr/include/lua5.1 >log 2>&1 || cat log
		ln -s libchash.so rocks/lib/lua/5.1/libchash.so.0; place rocks/lib/lua/5.1
		rm -r rocks; mkdir unpacked; tar -xzf $(make -s dist | grep musl) -C unpacked; cd unpacked/libchash-*

		export GO=false DESTDIR=$PWD/stage
		make -s install; mv stage moved; place moved/usr/local/lib
		cmp moved/usr/local/lib/lua/5.1/libchash.so prebuilt/portable/libchash.so
		mv moved stage; make -s uninstall; find stage ! -type d`, likeAlpine(t)...)
	if got != strings.Repeat(owners, 3) {
		t.Errorf("the hosts printed:\n%s", got)
	}
}

func TestFromThePortableTarball(t *testing.T) {
	source, dir := clone(t), t.TempDir()
	shell(t, source, `tar -xzf $(make -s dist PORTABLE=1) --strip-components 1 -C "$DIR"`, "DIR="+dir)
	useInstalled(t, dir, "GO=false")

	// The same checkout goes back to the main build, and on to another C library.
	const isPortable = `grep -c "must be installed beside" build/libchash.so || true; `
	got := shell(t, source, isPortable+"make -s library; "+isPortable+
		`make -s portable CC=musl-gcc; readelf -d build/portable/libchash.so | grep -c 'libc\.so\]'`)
	if got != "1\n0\n1\n" {
		t.Errorf("the checks gave %q", got)
	}
}

func TestRunningServersOutlastThePortableFiles(t *testing.T) {
	dir := hosts.OpenDir(t)
	library := hosts.Portable.Copy(t, dir)
	hosts.Check(t, os.Symlink(library, dir+"/libchash.so.0"))
	hosts.Check(t, os.CopyFS(dir+"/lua", os.DirFS(hosts.Path("lua"))))
	fpm := hosts.StartFPMWith(t, hosts.Path("php"), []string{"LD_LIBRARY_PATH=" + dir}, "pm.max_children = 1\npm.max_requests = 1",
		"-d", "ffi.preload="+hosts.Path("php/chash.h"))
	hosts.WriteFile(t, fpm.Dir, "change.php", `<?php echo (new Chash\Ring(['a']))->get('k');`)
	n := hosts.StartNginx(t, hosts.NginxConfig{
		Library: library, LuaDir: dir + "/lua", HTTP: `init_by_lua_block { require "chash" }`, Server: fpm.Location,
	})
	other, err := exec.LookPath("false")
	hosts.Check(t, err)
	for _, event := range []string{":", "chmod 700 chash-builder", "cp " + other + " new; mv new chash-builder", "rm chash-builder libchash.so*"} {
		shell(t, dir, event)
		got := append(n.LuaInEachWorker(`return assert(require("chash").new{ nodes = { "a" } }):get("k")`), n.Body("/change.php"))
		if strings.Join(got, "") != "aaa" {
			t.Errorf("after %q, the workers answered %q", event, got)
		}
	}
}

func TestAnotherArchitectureOverAnOldBuild(t *testing.T) {
	got := shell(t, clone(t), `for compiler in x86_64-linux-gnu-gcc aarch64-linux-gnu-gcc; do
			make -s -j2 all portable CC=$compiler
			readelf -h build/libchash.so build/chash build/portable/libchash.so build/portable/chash-builder | awk '/Machine/ { print $NF }'
		done`, "LC_ALL=C")
	if got != strings.Repeat("X86-64\n", 4)+strings.Repeat("AArch64\n", 4) {
		t.Errorf("the files are for:\n%s", got)
	}
}
