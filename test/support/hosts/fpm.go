package hosts

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// FPM is a running PHP-FPM with the PHP package preloaded, under the default ffi.enable.
type FPM struct {
	Server
	// Location is the nginx block that runs /NAME.php from Dir.
	Location string
}

// StartFPM starts a pool with further directives, which may override the preloading. The pool finds
// the library by CHASH_LIB.
func StartFPM(t testing.TB, pool string, flags ...string) *FPM {
	t.Helper()
	return StartFPMWith(t, Path("php"), nil, "env[CHASH_LIB] = "+CopyLibrary(t, OpenDir(t))+"\n"+pool, flags...)
}

// StartInstalledFPM is StartFPM with the library on the system's search path, and the package's header
// in ffi.preload.
func StartInstalledFPM(t testing.TB, pool string, flags ...string) *FPM {
	t.Helper()
	dir := OpenDir(t)
	Check(t, os.Symlink(CopyLibrary(t, dir), dir+"/libchash.so.0"))
	flags = append([]string{"-d", "ffi.preload=" + Path("php/chash.h")}, flags...)
	return StartFPMWith(t, Path("php"), []string{"LD_LIBRARY_PATH=" + dir}, pool, flags...)
}

// StartFPMWith preloads any release's package. It is up to the master's env, or the pool, to find a library.
func StartFPMWith(t testing.TB, packageDir string, env []string, pool string, flags ...string) *FPM {
	t.Helper()
	program, err := exec.LookPath("php-fpm")
	if versions, _ := filepath.Glob("/usr/sbin/php-fpm*"); err != nil && len(versions) > 0 {
		program, err = versions[len(versions)-1], nil
	}
	Check(t, err)

	f := &FPM{Server: Server{t: t, Dir: OpenDir(t)}}
	Check(t, os.CopyFS(filepath.Join(f.Dir, "php"), os.DirFS(packageDir)))
	args := []string{program, "-F", "-y", f.Dir + "/fpm.conf", "-d", "ffi.enable=preload", "-d", "opcache.preload=" + f.Dir + "/php/preload.php"}
	args = append(args, "-d", "display_errors=Off") // or a fatal error would answer 200, as it does without a php.ini
	if os.Getuid() == 0 {
		pool += "\nuser = nobody"
		args = append(args, "-d", "opcache.preload_user=nobody")
	}
	WriteFile(t, f.Dir, "fpm.conf", fmt.Sprintf(`
		[global]
		pid = %[1]s/fpm.pid
		error_log = %[1]s/error.log
		process_control_timeout = 10
		[test]
		listen = %[1]s/fpm.sock
		listen.mode = 0666
		pm = static
		catch_workers_output = yes
		%s`, f.Dir, pool))
	f.start("fpm.pid", env, append(args, flags...)...)
	f.Location = fmt.Sprintf(`location ~ \.php$ {
		fastcgi_pass unix:%[1]s/fpm.sock;
		fastcgi_param SCRIPT_FILENAME %[1]s$uri;
		fastcgi_param REQUEST_METHOD GET;
		fastcgi_param QUERY_STRING $args;
	}`, f.Dir)
	return f
}
