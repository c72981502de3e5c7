package main

import (
	"testing"
	"unicode/utf8"

	"github.com/chash/chash/test/support/hosts"
)

func TestKeysInJSON(t *testing.T) {
	inFolder(t, map[string]string{"one": `"<a>"`, "other": "b"})
	const keys = "k\n\n\"\\&\t\x7f\u2028é\U000E0001\n\xff\n"
	for line, want := range map[string]string{
		"locate one --raw --json": `[
  {"key":"k","node":"\u003ca\u003e","index":0},
  {"key":"","node":"\u003ca\u003e","index":0},
  {"key":"\"\\\u0026\t\u007f\u2028é\udb40\udc01","node":"\u003ca\u003e","index":0},
  {"key_base64":"/w==","node":"\u003ca\u003e","index":0}
]
`,
		"locate three user:1 --replicas 2 --json --down c --down b": "[\n  {\"key\":\"user:1\",\"node\":\"a\",\"index\":0,\"replicas\":[\"a\"]}\n]\n",
	} {
		if got := succeed(t, keys, line); got != want {
			t.Errorf("%s: got %s", line, got)
		}
	}
	wantAll(t, succeed(t, keys, "diff one other --keys - --raw --json"), `{"key":"k","from":"\u003ca\u003e","to":"b"},`)
}

func FuzzJSONString(f *testing.F) {
	for char := range rune(0x100) {
		f.Add("a" + string(char) + "b")
	}
	f.Add("\u2028\u202e\ufffd\uffff\U0001F600\U0010FFFF日本\xff\xc3")
	f.Fuzz(func(t *testing.T, text string) {
		want, err := encodeJSON(text)
		hosts.Check(t, err)
		if got := appendJSONString(nil, text); string(got) != want || !utf8.Valid(got) {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	})
}
