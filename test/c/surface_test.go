package c_test

import (
	"debug/elf"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/chash/chash"
	"github.com/chash/chash/test/support/hosts"
)

// Programs link to these, so a name may join the list but never leave it.
const exports = `chash_acquire chash_add chash_add_node chash_copy_name chash_copy_zone chash_count chash_end_holds
	chash_end_holds_before chash_error chash_find
	chash_fingerprint chash_free chash_get chash_get_across_zones chash_get_many chash_get_n chash_get_packed
	chash_hash chash_hold chash_id chash_locate chash_members chash_name chash_new chash_point chash_points chash_release
	chash_remove chash_set chash_set_down chash_set_load_floor chash_set_zone chash_shares chash_slot chash_version`

func TestExportsAndDependencies(t *testing.T) {
	library, err := elf.Open(hosts.Library(t))
	hosts.Check(t, err)
	defer func() { hosts.Check(t, library.Close()) }()
	symbols, err := library.DynamicSymbols()
	hosts.Check(t, err)
	var exported []string
	for _, symbol := range symbols {
		if symbol.Section != elf.SHN_UNDEF && elf.ST_BIND(symbol.Info) != elf.STB_LOCAL {
			exported = append(exported, symbol.Name)
		}
	}
	if slices.Sort(exported); !slices.Equal(exported, strings.Fields(exports)) {
		t.Errorf("the library exports %v", exported)
	}
	needed, err := library.ImportedLibraries()
	hosts.Check(t, err)
	for _, name := range needed {
		// Before 2.34, glibc came in parts.
		if !regexp.MustCompile(`^lib(c|dl|pthread)\.so`).MatchString(name) {
			t.Errorf("the library needs %s", name)
		}
	}
}

// declarations returns the typedefs and functions in a text, with their spacing made uniform.
func declarations(text string) []string {
	text = regexp.MustCompile(`(?s)/\*.*?\*/`).ReplaceAllString(text, "")
	found := regexp.MustCompile(`typedef struct (\{.*\}|chash) chash\w*;|typedef void \(\*chash_\w+\)\([^)]*\);|(?m:^ *\w[\w ]*[ *]chash_\w+\([^)]*\);)`).FindAllString(text, -1)
	for i, declaration := range found {
		found[i] = strings.Join(strings.Fields(declaration), " ")
	}
	return found
}

func TestBindingsDeclareWhatTheHeaderDoes(t *testing.T) {
	header := declarations(hosts.ReadFile(t, hosts.Path("include/chash.h")))
	for _, name := range strings.Fields(exports) {
		if !strings.Contains(strings.Join(header, ""), name+"(") {
			t.Errorf("the header lacks %s", name)
		}
	}
	for file, block := range map[string]string{
		"lua/chash/library.lua": `(?s)cdef\[\[(.*)\]\]`, "php/src/Library.php": `(?s)<<<'C'(.*?) C;`, "php/chash.h": `(?s)\*/(.*)`,
	} {
		var text string
		for _, match := range regexp.MustCompile(block).FindAllStringSubmatch(hosts.ReadFile(t, hosts.Path(file)), -1) {
			// PHP needs the opaque type to be void.
			text += strings.ReplaceAll(match[1], "typedef void chash_t;", "typedef struct chash chash_t;")
		}
		if text == "" {
			t.Errorf("%s declares nothing", file)
		}
		for _, declaration := range declarations(text) {
			if !slices.Contains(header, declaration) {
				t.Errorf("%s declares %s", file, declaration)
			}
		}
		if got, want := len(declarations(text)), len(regexp.MustCompile(`(?m);$`).FindAllString(text, -1)); got != want {
			t.Errorf("%s: read %d of %d declarations", file, got, want)
		}
	}
}

func TestTheWholeHeaderParsesInBothFFIs(t *testing.T) {
	text := hosts.ReadFile(t, hosts.Path("include/chash.h"))
	text = regexp.MustCompile(`(?m)^(#.*|extern "C" \{|\})$`).ReplaceAllString(text, "")
	header, want := hosts.WriteFile(t, t.TempDir(), "chash.h", text), chash.Version()+" -8"
	for _, command := range [][]string{
		{"luajit", "-e", `local ffi = require "ffi"; ffi.cdef(io.open(os.getenv "HEADER"):read "*a")
			local C = ffi.load(os.getenv "CHASH_LIB"); io.write(ffi.string(C.chash_version()), " ", C.CHASH_ERUNTIME)`},
		{"php", "-r", `$c = FFI::cdef(file_get_contents(getenv('HEADER')), getenv('CHASH_LIB'));
			echo $c->chash_version(), ' ', $c->CHASH_ERUNTIME;`},
	} {
		if got := hosts.Run(t, hosts.Command{Args: command, Env: append(hosts.LibraryEnv(t), "HEADER="+header)}); got != want {
			t.Errorf("%s: got %q, want %q", command[0], got, want)
		}
	}
}
