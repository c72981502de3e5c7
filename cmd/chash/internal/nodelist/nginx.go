package nodelist

import (
	"slices"
	"strings"
)

type upstream struct {
	name       string
	line       int
	directives []directive
}

func (l *List) readNginx(text, chosen string) error {
	upstreams, err := l.findUpstreams(text)
	if err != nil {
		return err
	}
	var names []string
	for _, u := range upstreams {
		names = append(names, u.name)
	}
	if chosen != "" {
		upstreams = slices.DeleteFunc(upstreams, func(u upstream) bool { return u.name != chosen })
	}
	switch {
	case len(names) == 0:
		return l.errorf(0, "this nginx config has no upstream block; includes are not followed, but nginx -T prints them all")
	case len(upstreams) == 0:
		return l.errorf(0, "no upstream is named %q; the file has %s", chosen, strings.Join(names, ", "))
	case len(upstreams) > 1 && chosen == "":
		return l.errorf(upstreams[1].line, "the file has several upstreams: %s; choose one with --upstream", strings.Join(names, ", "))
	case len(upstreams) > 1:
		return l.errorf(upstreams[1].line, "upstream %q is defined twice, first on line %d", chosen, upstreams[0].line)
	}
	l.Layout = "nginx"
	return l.readUpstream(upstreams[0])
}

func (l *List) findUpstreams(text string) (upstreams []upstream, err error) {
	var open []directive
	for lexer := (nginxLexer{text: text, line: 1}); ; {
		d, err := lexer.next()
		if err != nil {
			return nil, l.errorf(d.line, "%w", err)
		}
		switch {
		case d.end == 0 && len(open) > 0:
			return nil, l.errorf(open[len(open)-1].line, "the block is not closed")
		case d.end == 0:
			return upstreams, nil
		case d.end == '}' && len(open) == 0:
			return nil, l.errorf(d.line, "a } closes no block")
		case d.end == '}':
			open = open[:len(open)-1]
		case d.end == '{':
			if open = append(open, d); d.opensUpstream() {
				upstreams = append(upstreams, upstream{name: d.words[1], line: d.line})
			}
		case len(open) > 0 && len(d.words) > 0 && open[len(open)-1].opensUpstream():
			last := &upstreams[len(upstreams)-1]
			last.directives = append(last.directives, d)
		}
	}
}

func (d directive) opensUpstream() bool { return len(d.words) == 2 && d.words[0] == "upstream" }

func (l *List) readUpstream(u upstream) (err error) {
	consistent := false
	for _, d := range u.directives {
		switch d.words[0] {
		case "hash":
			consistent = len(d.words) == 3 && d.words[2] == "consistent"
		case "include":
			err = l.errorf(d.line, "the include may hold servers, and is not followed; paste its lines here")
		case "server":
			err = l.readServer(d)
		}
		if err != nil {
			return err
		}
	}
	if !consistent {
		l.noticef(u.line, "upstream %q has no `hash ... consistent`, so nginx does not place keys by a ring today", u.name)
	}
	return nil
}

func (l *List) readServer(d directive) error {
	if len(d.words) < 2 {
		return l.errorf(d.line, "the server has no address")
	}
	weight, down, backup := "1", false, false
	for _, word := range d.words[2:] {
		switch key, value, hasValue := strings.Cut(word, "="); {
		case key == "weight":
			weight = value
		case word == "down" || word == "drain":
			down = true
		case word == "backup":
			backup = true
		case word != "resolve" && (!hasValue || strings.EqualFold(key, "weight")):
			return l.errorf(d.line, "the server parameter %.64q is unknown; is a semicolon missing?", word)
		}
	}
	if backup {
		l.noticef(d.line, "the backup server %.64q is left out, since it is not on the ring", d.words[1])
		return nil
	}
	return l.add(d.line, d.words[1], weight, down)
}
