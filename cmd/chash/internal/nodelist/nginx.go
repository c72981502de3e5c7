package nodelist

import (
	"path"
	"regexp"
	"slices"
	"strings"
)

var (
	nginxBlock = regexp.MustCompile(`(?m)^([^#"\n]*[\s;{}])?(upstream\s+[^\s{]+|http|stream|events|server)\s*(#.*\s*)?\{`)
	// nginx -T prints each file once, after a line that names it.
	dumpStart  = regexp.MustCompile(`^(nginx: .*\n|\s)*# configuration file .+:\n`)
	dumpedFile = regexp.MustCompile(`(?m)^# configuration file (.+):$`)
)

func isNginx(text string) bool { return strings.Contains(text, "{") && nginxBlock.MatchString(text) }

func isNginxDump(text string) bool { return dumpStart.MatchString(text) }

type nginxFile struct {
	name, text     string
	line           int
	isRead, isOpen bool
}

// A scope is the block that a directive is in.
type scope struct {
	block, module string // the module is http or stream, if that is known
	line          int
	upstream      *upstream
}

// nginxConfig finds the upstreams of a file, or of all the files that nginx -T printed.
type nginxConfig struct {
	*List
	files     []*nginxFile // in order of name, as nginx includes them
	folder    string       // where a relative include starts
	upstreams []*upstream
	work      int // in bytes; includes could otherwise multiply it without end
	kept      int
}

func (l *List) readNginx(text string) error {
	c, files := nginxConfig{List: l}, []*nginxFile{{text: text, line: 1}}
	if isNginxDump(text) {
		files = splitDump(text)
		c.folder = path.Dir(files[0].name)
		c.files = slices.SortedFunc(slices.Values(files), func(a, b *nginxFile) int { return strings.Compare(a.name, b.name) })
	} else {
		l.noticeEncoding("nginx")
	}
	for _, file := range files {
		if !file.isRead {
			if err := c.walk(file, scope{}); err != nil {
				return err
			}
		}
	}
	chosen, err := c.chooseUpstream()
	if err != nil {
		return err
	}
	l.Layout = "nginx"
	return l.readUpstream(chosen)
}

func splitDump(text string) (files []*nginxFile) {
	marks := dumpedFile.FindAllStringSubmatchIndex(text, -1)
	line, counted := 1, 0
	for i, mark := range marks {
		end := len(text)
		if i+1 < len(marks) {
			end = marks[i+1][0]
		}
		line, counted = line+strings.Count(text[counted:mark[1]], "\n"), mark[1]
		files = append(files, &nginxFile{name: path.Clean(text[mark[2]:mark[3]]), text: text[mark[1]:end], line: line})
	}
	return files
}

func (c *nginxConfig) walk(file *nginxFile, outer scope) error {
	file.isRead, file.isOpen = true, true
	defer func() { file.isOpen = false }()
	open := []scope{outer}
	for lexer := (nginxLexer{text: file.text, line: file.line}); ; {
		d, err := lexer.next()
		if err != nil {
			return c.errorf(d.line, "%w", err)
		}
		switch here := open[len(open)-1]; {
		case d.end == 0 && len(open) > 1:
			return c.errorf(here.line, "the block is not closed")
		case d.end == 0:
			return nil
		case d.end == '}' && len(open) == 1:
			return c.errorf(d.line, "a } closes no block")
		case d.end == '}':
			open = open[:len(open)-1]
		case d.end == '{':
			here, err = c.enter(d, here)
			open = append(open, here)
		case d.words[0] == "include" && len(d.words) == 2:
			err = c.include(d, here)
		case here.upstream != nil:
			err = c.keep(d, here.upstream)
		}
		if err != nil {
			return err
		}
	}
}

// count bounds what is held in memory.
func (c *nginxConfig) count(d directive) error {
	if c.kept++; c.kept > 1_000_000 {
		return c.errorf(d.line, "the config is over the limit of a million blocks and upstreams' directives")
	}
	return nil
}

func (c *nginxConfig) keep(d directive, u *upstream) error {
	u.directives = append(u.directives, d)
	return c.count(d)
}

func (c *nginxConfig) enter(d directive, outer scope) (scope, error) {
	inner := scope{block: d.words[0], module: outer.module, line: d.line}
	switch last := len(d.words) - 1; {
	case outer.upstream != nil:
		return inner, c.errorf(d.line, "%.64q opens a block inside upstream %.64q; is a semicolon or a } missing?", inner.block, outer.upstream.name)
	case inner.block == "http" || inner.block == "stream":
		inner.module = inner.block
	case inner.block != "upstream" && last > 1 && d.words[last-1] == "upstream":
		return inner, c.errorf(d.line, "the directive runs on into upstream %.64q; is a semicolon missing?", d.words[last])
	case inner.block != "upstream":
	case last != 1:
		return inner, c.errorf(d.line, "an upstream takes one name")
	case slices.Contains([]string{"server", "location", "if", "events"}, outer.block):
		return inner, c.errorf(d.line, "an upstream cannot be inside a %s block", outer.block)
	default:
		inner.upstream = &upstream{name: d.words[1], module: outer.module, line: d.line}
		c.upstreams = append(c.upstreams, inner.upstream)
	}
	return inner, c.count(d)
}

// include reads the files that nginx -T printed, where they may hold upstreams or servers.
func (c *nginxConfig) include(d directive, here scope) error {
	if here.block != here.module && here.upstream == nil {
		return nil
	}
	pattern := d.words[1]
	isGlob := strings.ContainsAny(pattern, "*?[")
	if pattern = path.Clean(pattern); !path.IsAbs(pattern) {
		pattern = path.Join(c.folder, pattern)
	}
	pattern, found := strings.ReplaceAll(pattern, "[!", "[^"), isGlob && c.files != nil
	for _, file := range c.files {
		matches, _ := path.Match(pattern, file.name) // a faulty pattern matches nothing
		if c.work += 1 + len(pattern)/8; matches {
			c.work += len(file.text)
		}
		switch {
		case c.work > MaxSize:
			return c.errorf(d.line, "with its includes written out, the config is over the limit of %d MiB", MaxSize>>20)
		case matches && file.isOpen:
			return c.errorf(d.line, "%.200s includes itself", file.name)
		case matches:
			found = true
			if err := c.walk(file, here); err != nil {
				return err
			}
		}
	}
	if !found && here.upstream != nil {
		return c.keep(d, here.upstream) // it is a fault only in the chosen upstream
	}
	return nil
}

// chooseUpstream calls one of stream's stream/NAME if http has the name too.
func (c *nginxConfig) chooseUpstream() (*upstream, error) {
	if c.upstreams == nil {
		return nil, c.errorf(0, "this nginx config has no upstream block; includes are not followed, but nginx -T prints them all")
	}
	inHTTP, labels := map[string]bool{}, make([]label, len(c.upstreams))
	for _, u := range c.upstreams {
		inHTTP[u.name] = inHTTP[u.name] || u.module == "http"
	}
	for i, u := range c.upstreams {
		labels[i] = label{u.name, []string{u.module + "/" + u.name}, u.line}
		if u.module == "stream" && inHTTP[u.name] {
			labels[i].name = labels[i].aliases[0]
		}
	}
	if len(inHTTP) == 1 && c.choice == "" {
		c.choice = c.upstreams[0].name
	}
	place, err := c.choose("upstream", labels)
	if err != nil {
		return nil, err
	}
	chosen := c.upstreams[place]
	for _, u := range c.upstreams {
		switch {
		case u == chosen || !strings.EqualFold(u.name, chosen.name):
		case u.module == chosen.module:
			return nil, c.errorf(max(u.line, chosen.line), "upstream %.64q is defined twice, first on line %d", u.name, min(u.line, chosen.line))
		case c.choice == u.name && u.module == "stream":
			c.noticef(u.line, "http's upstream %.64q is read; for this one, pass --select stream/%[1]s", u.name)
		}
	}
	return chosen, nil
}
