package main

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"
)

var barLabel = regexp.MustCompile(`<title>([^<]*)</title>\n<text[^>]*>([^<]*)<`)

func TestPlotLabelsKeepWhatTellsThemApart(t *testing.T) {
	const tail = ".memcached.default.svc.cluster.local:11211"
	for _, form := range []string{
		"memcached-%[1]d" + tail,
		"a-name-with-a-long-start.in.some.region.shard-%[1]d" + tail,
		"a-name-with-a-long-start.in.some.region.example.com:%[1]d",
		"a-name-with-a-long-start.zone-%[2]d.in.some.region.shard-%[3]d" + tail,
		"缓存缓存缓存缓存缓存缓存缓存缓存缓存缓存%[1]d缓存缓存缓存缓存缓存缓存缓存缓存缓存缓存",
	} {
		for _, count := range []int{5, 120} {
			list := "another.family.of.names" + tail + "\n"
			for i := range count {
				list += fmt.Sprintf(form+"\n", i, i%3, i/3)
			}
			names := map[string]string{}
			for _, bar := range barLabel.FindAllStringSubmatch(succeed(t, list, "plot -"), -1) {
				name, label := bar[1], bar[2]
				if names[label] != "" || len([]rune(label)) > 32 {
					t.Fatalf("%q stands for %q and %q", label, name, names[label])
				}
				if names[label] = name; strings.HasPrefix(name, "memcached-") && !strings.HasPrefix(label, strings.TrimSuffix(name, tail)+".") {
					t.Errorf("%q stands for %q", label, name)
				}
			}
			if len(names) != count+1 {
				t.Errorf("%s: %d labels", form, len(names))
			}
		}
	}
}

func TestPlotRefusesTheNameOfAnotherFormat(t *testing.T) {
	inFolder(t, nil)
	for _, file := range []string{"x.png", "x.PDF", "x.svg.gz"} {
		wantRefusal(t, "", "plot three -o "+file, "only SVG")
		if _, err := os.Stat(file); err == nil {
			t.Errorf("%s was written", file)
		}
	}
	for _, file := range []string{"x.SVG", "x", "x.svg.tmp"} {
		succeed(t, "", "plot three -o "+file)
	}
}
