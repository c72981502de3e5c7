package samples_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/chash/chash/cmd/chash/internal/samples"
	"github.com/chash/chash/cmd/chash/internal/textfile"
)

func FuzzSamples(f *testing.F) {
	for _, seed := range []string{
		"k\ta\nl\tb c", "\"key\",\"node\"\n\"k\"\"\",\"a\"", "title\nt;node;key\n1;a;'k'", "| k | a |\n|--|", "1 \"k l\" a 2", "k,z9\nl,a", "[",
		"k -\n\"GET /a?b HTTP/1.1\" 200 web/a\nl a:80, a:80\nm a:80",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		lines, read := strings.Split(text, "\n"), 0
		reader := samples.Reader{
			Nodes: map[string]int{"a": 0, "b c": 1},
			Fit: func(sets [][]samples.Sample) (fits []int) {
				for _, set := range sets {
					fits = append(fits, len(set))
				}
				return fits
			},
			Notice: func(string) {},
			Visit: func(sample samples.Sample) {
				if read++; read > len(lines) || len(sample.Key) >= len(text) || !strings.Contains(text, []string{"a", "b c"}[sample.Node]) {
					t.Fatalf("%+v is not in the file", sample)
				}
			},
		}
		var err error
		for i := 0; i < len(lines) && err == nil; i++ {
			err = reader.Add(i+1, lines[i])
		}
		if err == nil {
			err = reader.Flush()
		}
		if place := new(textfile.Error); err != nil && (!errors.As(err, &place) || place.Err == nil || place.Line < 1 || place.Line > len(lines)) {
			t.Fatalf("%v has no place in the file", err)
		}
	})
}
