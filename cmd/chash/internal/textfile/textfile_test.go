package textfile_test

import (
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/unicode"

	"github.com/chash/chash/cmd/chash/internal/textfile"
)

func readAll(source io.Reader, options textfile.Options) (all []string, err error) {
	lines := textfile.NewLines("f", source, options)
	for lines.Next() {
		all = append(all, lines.Text())
	}
	return all, lines.Err()
}

func TestEveryWayOfSavingGivesTheSameLines(t *testing.T) {
	want := []string{"plain ascii", "", " é张😀\t", strings.Repeat("x", 255), strings.Repeat("y", 512), "last"}
	for _, ending := range []string{"\n", "\r\n", "\r"} {
		for _, text := range []string{strings.Join(want, ending), strings.Join(want, ending) + ending} {
			files := []string{text, "\uFEFF" + text}
			for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
				for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
					wide, _ := unicode.UTF16(order, mark).NewEncoder().String(text)
					files = append(files, wide)
				}
			}
			for _, file := range files {
				for _, source := range []io.Reader{strings.NewReader(file), iotest.OneByteReader(strings.NewReader(file))} {
					if got, err := readAll(source, textfile.Options{}); err != nil || !slices.Equal(got, want) {
						t.Errorf("%.20q: got %.12q, %v", file, got, err)
					}
				}
			}
		}
	}
}

func TestWhatWouldNeedAGuessIsRefused(t *testing.T) {
	for file, want := range map[string]string{
		"a\ncaf\xe9\n":                                  "f:2: the line is not UTF-8",
		"\xff\xfe\x00\x00a\x00\x00\x00":                 "UTF-32",
		"a\x00\x00\x00b\x00\x00\x00":                    "zero byte",
		"\xff\xfea\x00\x00\xd8\n\x00":                   "f:1: the line is damaged UTF-16",
		"\xff\xfea\x00b":                                "damaged UTF-16",
		"a\n" + strings.Repeat("x", textfile.MaxLine+1): "f:2: the line is over the limit of 1 MiB",
		"a\n" + strings.Repeat("x", textfile.MaxLine*2): "f:2: the line is over the limit of 1 MiB",
	} {
		if _, err := readAll(strings.NewReader(file), textfile.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q: got %v, want %s", file, err, want)
		}
	}
}

func TestRawKeepsEveryByte(t *testing.T) {
	got, err := readAll(strings.NewReader("\xff\xfe\x00\r\nb"), textfile.Options{Raw: true})
	if err != nil || !slices.Equal(got, []string{"\xff\xfe\x00\r", "b"}) {
		t.Errorf("got %q, %v", got, err)
	}
}
