package php_test

import (
	"fmt"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/chash/chash/ring"
	"github.com/chash/chash/test/support/hosts"
)

// sharedDir returns a directory in which PHP-FPM's workers may write.
func sharedDir(t *testing.T) string {
	dir := hosts.OpenDir(t)
	hosts.Check(t, os.Chmod(dir, 0o777))
	return dir
}

func TestARingLivesAsLongAsItsObject(t *testing.T) {
	t.Parallel()
	script := hosts.Path("test/php/testdata/late.php")
	fpm, n := serve(t, strings.TrimPrefix(hosts.ReadFile(t, script), "<?php"), "pm.max_children = 1")
	worker := fpm.Workers()[0]
	for host, run := range map[string]func(query string){
		"FPM": func(query string) { n.Get("/index.php?" + query) },
		"CLI": func(query string) {
			code := `parse_str($argv[1], $_GET); require $argv[2]; require $argv[3];`
			output, err := hosts.Try(hosts.Command{
				Args: []string{"php", "-r", code, query, hosts.Path("php/autoload.php"), script}, Env: hosts.LibraryEnv(t),
			})
			if err != nil && err.Error() != "exit status 255" {
				t.Errorf("%s: %v: %s", query, err, output)
			}
		},
	} {
		for _, ring := range []string{"own", "persistent", "late"} {
			for i, end := range []string{"return", "exit", "throw", "fatal", "return", "fatal"} {
				want := []string{"cycle", "output", "session", "shutdown"}
				if end != "fatal" { // after which PHP calls no destructor
					want = append(want, "static")
				}
				if i >= 4 {
					want = append(want, "stream")
				}
				log := sharedDir(t) + "/log"
				query := fmt.Sprintf("ring=%s&end=%s&stream=%d&log=%s", ring, end, i/4, url.QueryEscape(log))
				run(query)
				if host == "FPM" {
					n.Get("/absent.php") // the one worker answers this only when it has finished
				}
				got := slices.Sorted(strings.Lines(hosts.ReadFile(t, log)))
				if strings.Join(got, "") != strings.Join(want, " abb11\n")+" abb11\n" {
					t.Errorf("%s, %s: got %q, want %v", host, query, got, want)
				}
			}
		}
	}
	if !hosts.Alive(worker) {
		t.Error("the worker died")
	}
}

// PHP calls write after the destructors, since the handler does not ask for a shutdown function.
const shardedSessions = `
	class Sharded extends SessionHandler {
		public function __construct(private Chash\Ring $ring) {}
		private function file(string $id): string { return $_GET['dir'] . '/' . $this->ring->get($id) . ".$id"; }
		public function read(string $id): string { return is_file($this->file($id)) ? file_get_contents($this->file($id)) : ''; }
		public function write(string $id, string $data): bool { return (bool) file_put_contents($this->file($id), $data); }
	}
	session_set_save_handler(new Sharded(new Chash\Ring(['a', 'b', 'c'])), false);
	session_id($_GET['id']);
	session_start(['save_path' => $_GET['dir']]);
	echo $_SESSION['visits'] = ($_SESSION['visits'] ?? 0) + 1;`

func TestASessionHandlerShardsByTheRing(t *testing.T) {
	t.Parallel()
	_, n := serve(t, shardedSessions, "pm.max_children = 1")
	r, err := ring.New(ring.Options{}, ring.Nodes("a", "b", "c")...)
	hosts.Check(t, err)
	dir := sharedDir(t)
	for i := range 60 {
		id := fmt.Sprint("user", i%20)
		if got := n.Body("/index.php?id=" + id + "&dir=" + url.QueryEscape(dir)); got != fmt.Sprint(1+i/20) {
			t.Fatalf("%s, visit %d: got %q", id, 1+i/20, got)
		}
		if i >= 20 {
			shard, err := r.Get(id)
			hosts.Check(t, err)
			_, err = os.Stat(dir + "/" + shard + "." + id)
			hosts.Check(t, err)
		}
	}
}

// Each request makes two tables of 24 MB.
const heavyRequest = `
	$older = $_GET['stream'] ? fopen('php://memory', 'r') : null;
	register_shutdown_function(fn () => exit());
	$rings = [new Chash\Ring(['a' => 5000, 'b' => 5000]), new Chash\Ring(['small'])];
	$rings[1] = new Chash\Ring(['c' => 5000, 'd' => 5000]);
	switch ($_GET['end']) {
		case 'throw': throw new Exception();
		case 'fatal': eval('class Exception {}');
		case 'memory': for ($i = 0; $i < 1e6; $i++) { $rings = [$rings, str_repeat('x', $i % 500)]; }
	}`

func TestMemoryStaysFlatHoweverRequestsEnd(t *testing.T) {
	t.Parallel()
	const pool = "pm.max_children = 1\nphp_admin_value[memory_limit] = 4M\nphp_admin_flag[log_errors] = on"
	for name, c := range map[string]struct {
		stream, heldKB int
		flags          []string
	}{
		"an idle worker holds nothing":                {},
		"behind an older stream, one request's rings": {stream: 1, heldKB: 50 << 10},
		"with functions disabled, the same":           {heldKB: 50 << 10, flags: []string{"-d", "disable_functions=stream_wrapper_register"}},
	} {
		t.Run(name, func(t *testing.T) {
			fpm, n := serve(t, heavyRequest, pool, c.flags...)
			worker := fpm.Workers()[0]
			for _, end := range []string{"fatal", "throw", "memory", "fatal"} {
				if reply := n.Get(fmt.Sprintf("/index.php?end=%s&stream=%d", end, c.stream)); reply.Status != http.StatusInternalServerError {
					t.Fatalf("%s: %+v", end, reply)
				}
				hosts.Await(t, "the tables to be freed after "+end, func() bool {
					return hosts.Alive(worker) && hosts.Figure(worker, "RssAnon") < 20<<10+c.heldKB
				})
			}
			if got := strings.Count(n.Log(), "PHP Fatal error"); got != 4 || strings.Contains(n.Log(), "Warning") {
				t.Errorf("%d errors, where the requests made 4:\n%s", got, n.Log())
			}
		})
	}
}

func TestTheFirstRingMayComeAtTheLastMoment(t *testing.T) {
	t.Parallel()
	fpm, n := serve(t, `
		class Late {
			public static $stream;
			public $context;
			public function stream_open() { return true; }
			public function stream_close() { file_put_contents($_GET['log'], (new Chash\Ring(['a']))->get('k'), FILE_APPEND); }
		}
		stream_wrapper_register('late', 'Late');
		Late::$stream = fopen('late://', 'w');`, "pm.max_children = 1")
	worker, log := fpm.Workers()[0], sharedDir(t)+"/log"
	for range 3 {
		n.Body("/index.php?log=" + url.QueryEscape(log))
	}
	n.Get("/absent.php")
	if got := hosts.ReadFile(t, log); got != "aaa" || !hosts.Alive(worker) {
		t.Errorf("got %q; the worker is alive: %t", got, hosts.Alive(worker))
	}
}

func TestClosingEveryStreamFreesNoRing(t *testing.T) {
	t.Parallel()
	_, n := serve(t, `
		$ring = new Chash\Ring(['a']);
		array_map('fclose', get_resources('stream'));
		echo $ring->get('k');`, "pm.max_children = 1")
	if got := n.Body("/index.php"); got != "a" {
		t.Errorf("got %q", got)
	}
}

func TestThePreloadScriptMayUseRings(t *testing.T) {
	t.Parallel()
	dir := hosts.OpenDir(t)
	hosts.Check(t, os.CopyFS(dir+"/php", os.DirFS(hosts.Path("php"))))
	preload := hosts.WriteFile(t, dir, "preload.php", fmt.Sprintf(`<?php
		require __DIR__ . '/php/preload.php';
		putenv('CHASH_LIB=%s');
		$ring = new Chash\Ring(['early']);`, hosts.CopyLibrary(t, dir)))
	_, n := serve(t, `echo (new Chash\Ring(['a']))->get('k');`, "pm.max_children = 1", "-d", "opcache.preload="+preload)
	if got := n.Body("/index.php") + n.Body("/index.php"); got != "aa" {
		t.Errorf("got %q", got)
	}
}
