package main

import (
	"bytes"
	"compress/gzip"
	"encoding/hex"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/chash/chash/test/support/hosts"
)

func gzipped(t *testing.T, text string) string {
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	_, err := io.WriteString(writer, text)
	hosts.Check(t, err)
	hosts.Check(t, writer.Close())
	return packed.String()
}

func wantRefusal(t *testing.T, stdin, line, cause string) {
	t.Helper()
	if r := runOn(terminals{}, stdin, line); r.status != exitError || !strings.Contains(r.stderr, cause) {
		t.Errorf("%s: got %+.300v, want %s", line, r, cause)
	}
}

func TestEveryInputMayBeCompressed(t *testing.T) {
	inFolder(t, nil)
	keys := hosts.ReadFile(t, "keys")
	for line, text := range map[string]string{
		"stats three --keys -": keys, "stats three --raw --keys -": keys, "locate three": keys, "diff three four --keys -": keys,
		"stats -": "\xff\xfea\x00\n\x00b\x00", "diff three -": "a\nb\n", "plot -": "a\nb\n",
		"detect three - --layout ring": succeed(t, keys, "locate three"),
	} {
		half := len(text) / 2 // as cat joins two rotated logs
		if got := succeed(t, gzipped(t, text[:half])+gzipped(t, text[half:]), line); got != succeed(t, text, line) {
			t.Errorf("%s: got %.200s", line, got)
		}
	}
	bzipped, err := hex.DecodeString("425a683931415926535916eb0d3500000141000010000c200030cc0c7a82717724538509016eb0d350")
	hosts.Check(t, err)
	if got := succeed(t, string(bzipped), "locate three"); got != succeed(t, "", "locate three k l") {
		t.Errorf("got %s", got)
	}
	for _, key := range []string{"B", "BZh9", "BZh91AY&S", "(", "\x1f"} {
		wantAll(t, succeed(t, key, "locate three"), key+"\t")
	}
}

func TestACompressedFileThatCannotBeReadIsRefused(t *testing.T) {
	inFolder(t, nil)
	packed := gzipped(t, hosts.ReadFile(t, "keys"))
	for file, cause := range map[string]string{
		packed[:5]: "cut short", packed[:len(packed)/2]: "cut short", packed[:len(packed)-8] + "12345678": "invalid checksum",
		"\xfd7zXZ\x00\x00": "xz -dc", "\x28\xb5\x2f\xfd\x04": "zstd -dc",
	} {
		wantRefusal(t, file, "stats three --keys -", cause)
	}
	wantRefusal(t, strings.Repeat(gzipped(t, strings.Repeat("#", 1<<20-1)+"\n"), 65), "stats -", "over the limit of 64 MiB")
}

func TestStatsListsTheHottestKeys(t *testing.T) {
	inFolder(t, nil)
	keys := hosts.ReadFile(t, "keys") + strings.Repeat("warm\nhot\x1b\nhot\x1b\n", 500)
	hottest := decode[balance](t, keys, "stats three --keys -").Hottest
	if len(hottest) != 2 {
		t.Fatalf("got %+v", hottest)
	}
	for i, key := range []string{"hot\x1b", "warm"} {
		owner := decode[[]location](t, key, "locate three")[0]
		if got, want := hottest[i], (hotKey{key, nil, owner.Node, owner.Index, 1000 >> i, 1000 >> i}); fmt.Sprint(got) != fmt.Sprint(want) {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
	wantAll(t, strings.Join(strings.Fields(succeed(t, keys, "stats three --keys -")), " "), `hot\x1b `+hottest[0].Node+" 1000 40.00%")
	wantAll(t, succeed(t, "\xff\n\xff\n", "stats three --keys - --raw --json"), `"key_base64": "/w=="`)
	wantAll(t, succeed(t, "", "stats three --keys keys --json"), `"hottest_keys": []`)
	if got := succeed(t, "", "stats three --json"); strings.Contains(got, "hottest") {
		t.Errorf("got %s", got)
	}
}

func TestStatsTakesAFieldOfALog(t *testing.T) {
	inFolder(t, nil)
	want := succeed(t, "/a\n/b?c\n/a\n", "stats three --keys -")
	for form, field := range map[string]int{
		`10.0.0.1 - - [21/Dec/2026:17:12:01 +0000] "GET %s HTTP/1.1" 200 5 "-" "curl/8 (x)" `: 7,
		`  Dec  1   "%s"`: 3, "a b\t\t%s\tc": 3, "%s 200": 1,
	} {
		log := fmt.Sprintf(strings.Repeat(form+"\r\n", 4), "/a", "/b?c", "-", "/a")
		r := runOn(terminals{}, log, fmt.Sprint("stats three --keys - --field ", field))
		if r.stdout != want || r.stderr != fmt.Sprintf("chash: standard input: skipped 1 line where field %d is missing or is -\n", field) {
			t.Errorf("%s: got %+v", form, r)
		}
	}
	wantRefusal(t, "a,b\n", "stats three --keys - --field 2", "no line has a key in field 2")
	wantRefusal(t, "", "stats three --keys keys --field 0", "1 or more")
	wantRefusal(t, "", "stats three --field 1", "needs --keys")
}
