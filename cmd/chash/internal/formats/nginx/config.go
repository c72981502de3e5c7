// Package nginx reads the upstreams of an nginx config, or of the output of nginx -T.
package nginx

import (
	"regexp"
	"slices"
	"strings"

	"github.com/chash/chash/cmd/chash/internal/nodelist"
)

var (
	blockStart = regexp.MustCompile(`(?m)^([^#"\n]*[\s;{}])?(upstream\s+[^\s{]+|http|stream|events|server)\s*(#.*\s*)?\{`)
	serverLine = regexp.MustCompile(`^\s*server\s+[^\s;]+[^;]*;\s*(#.*)?$`)
)

// IsServerLine reports whether a line is like a server directive.
func IsServerLine(line string) bool { return serverLine.MatchString(line) }

// IsConfig reports whether text has one of nginx's blocks.
func IsConfig(text string) bool { return strings.Contains(text, "{") && blockStart.MatchString(text) }

// A scope is the block that a directive is in.
type scope struct {
	block, module       string // the module is http or stream, if that is known
	line                int
	upstream            *upstream
	defines             string // the variable whose values the block gives, as a map does
	site                *site
	location, condition string // the words of the location and of the if that it is in
	outerLocation       string // of the location round that one
}

// config finds the upstreams of a file, or of all the files that nginx -T printed.
type config struct {
	nodelist.Source
	dump           *dump // nil for a single file
	upstreams      []*upstream
	variables      variables
	sites          []*site
	sharedRewrites nodelist.Rules // those that may be on the way to any upstream
	work           int            // in bytes; includes could otherwise multiply it without end
	kept           int
}

// Parse checks a config's syntax, and finds its upstreams.
func Parse(source nodelist.Source, text string) (*nodelist.Catalog, error) {
	c, files := config{Source: source, variables: newVariables(), sharedRewrites: nodelist.Rules{}}, []*file{{text: text, line: 1}}
	if IsDump(text) {
		c.Converted = false // a shell may have done that to what nginx printed
		c.dump = newDump(text)
		files = c.dump.files
	}
	for _, f := range files {
		if !f.isRead {
			if err := c.walk(f, scope{site: c.newSite(site{name: f.name})}); err != nil {
				return nil, err
			}
		}
	}
	return c.catalog(), nil
}

func (c *config) walk(f *file, outer scope) error {
	f.isRead, f.isOpen = true, true
	defer func() { f.isOpen = false }()
	open := []scope{outer}
	for x := (lexer{text: f.text, line: f.line}); ; {
		d, err := x.next()
		if err != nil {
			return c.Errorf(d.line, "%w", err)
		}
		switch here := open[len(open)-1]; {
		case d.end == 0 && len(open) > 1:
			return c.Errorf(here.line, "the block is not closed")
		case d.end == 0:
			return nil
		case d.end == '}' && len(open) == 1:
			return c.Errorf(d.line, "a } closes no block")
		case d.end == '}':
			open = open[:len(open)-1]
		case d.end == '{':
			here, err = c.enter(d, here)
			open = append(open, here)
		case d.words[0] == "include" && len(d.words) == 2:
			err = c.include(d, here)
		case here.upstream != nil:
			err = c.keep(d, here.upstream)
		default:
			c.variables.note(d, here)
			here.site.note(d, here)
		}
		if err != nil {
			return err
		}
	}
}

// count bounds what is held in memory.
func (c *config) count(d directive) error {
	if c.kept++; c.kept > 1_000_000 {
		return c.Errorf(d.line, "the config is over the limit of a million blocks and upstreams' directives")
	}
	return nil
}

func (c *config) keep(d directive, u *upstream) error {
	u.directives = append(u.directives, d)
	return c.count(d)
}

func (c *config) enter(d directive, outer scope) (scope, error) {
	inner := outer
	inner.block, inner.line, inner.defines = d.words[0], d.line, c.variables.note(d, outer)
	switch last := len(d.words) - 1; {
	case outer.upstream != nil:
		return inner, c.Errorf(d.line, "%.64q opens a block inside upstream %.64q; is a semicolon or a } missing?", inner.block, outer.upstream.name)
	case inner.block == "http" || inner.block == "stream":
		inner.module = inner.block
	case inner.block != "upstream" && last > 1 && d.words[last-1] == "upstream":
		return inner, c.Errorf(d.line, "the directive runs on into upstream %.64q; is a semicolon missing?", d.words[last])
	case inner.block == "server":
		inner.site = c.newSite(site{isServer: true, module: outer.module})
	case inner.defines != "":
		inner.site = c.newSite(site{name: "$" + inner.defines, module: outer.module})
	case inner.block == "location":
		inner.location, inner.outerLocation = d.text(), outer.location
	case inner.block == "if" || inner.block == "limit_except":
		inner.condition = d.text()
	case inner.block != "upstream":
	case last != 1:
		return inner, c.Errorf(d.line, "an upstream takes one name")
	case slices.Contains([]string{"server", "location", "if", "events"}, outer.block):
		return inner, c.Errorf(d.line, "an upstream cannot be inside a %s block", outer.block)
	default:
		inner.upstream = &upstream{name: d.words[1], module: outer.module, line: d.line}
		c.upstreams = append(c.upstreams, inner.upstream)
	}
	return inner, c.count(d)
}

// include reads the files that nginx -T printed, where they may hold upstreams, servers or a map's values.
func (c *config) include(d directive, here scope) error {
	if here.block != here.module && here.upstream == nil && here.defines == "" {
		return nil
	}
	matches, tried := c.dump.find(d.words[1])
	c.work += tried
	for _, f := range matches {
		c.work += 1 + len(f.text)
	}
	if c.work > nodelist.MaxSize {
		return c.Errorf(d.line, "with its includes written out, the config is over the limit of %d MiB", nodelist.MaxSize>>20)
	}
	for _, f := range matches {
		if f.isOpen {
			return c.Errorf(d.line, "%.200s includes itself", f.name)
		}
		if err := c.walk(f, here); err != nil {
			return err
		}
	}
	if matches == nil && here.defines != "" {
		c.variables.note(d, here) // another file's name is a change, though its values are not known
	}
	if matches == nil && here.upstream != nil && (c.dump == nil || !isGlob(d.words[1])) {
		return c.keep(d, here.upstream) // it is a fault only in the chosen upstream
	}
	return nil
}

// catalog calls one of stream's upstreams stream/NAME if http has the name too.
func (c *config) catalog() *nodelist.Catalog {
	catalog := &nodelist.Catalog{Source: c.Source, Noun: "upstream"}
	catalog.Lack = c.Errorf(0, "this nginx config has no upstream block; includes are not followed, but nginx -T prints them all")
	inHTTP, namesakes := map[string]bool{}, map[string][]*upstream{}
	for _, u := range c.upstreams {
		inHTTP[u.name] = inHTTP[u.name] || u.module == "http"
		namesakes[strings.ToLower(u.name)] = append(namesakes[strings.ToLower(u.name)], u)
	}
	for _, u := range c.upstreams {
		label := nodelist.Label{Name: u.name, Aliases: []string{u.module + "/" + u.name}, Line: u.line}
		if u.module == "stream" && inHTTP[u.name] {
			label.Name = label.Aliases[0]
		}
		u.label = label.Name
		catalog.Offers = append(catalog.Offers, nodelist.Offer{Label: label, Source: c.Source, Scope: label.Aliases[0], Fill: func(l *nodelist.List) error {
			if err := checkNamesakes(l, u, namesakes[strings.ToLower(u.name)]); err != nil {
				return err
			}
			return c.readUpstream(l, u)
		}})
	}
	catalog.Routes = c.findRoutes(namesakes)
	if len(inHTTP) == 1 {
		catalog.Default = c.upstreams[0].name
	}
	return catalog
}

func checkNamesakes(l *nodelist.List, chosen *upstream, namesakes []*upstream) error {
	for _, u := range namesakes {
		switch {
		case u == chosen:
		case u.module == chosen.module:
			return l.Errorf(max(u.line, chosen.line), "upstream %.64q is defined twice, first on line %d", u.name, min(u.line, chosen.line))
		case l.Choice == u.name && u.module == "stream":
			l.Noticef(u.line, "http's upstream %.64q is read; for this one, pass --select stream/%[1]s", u.name)
		}
	}
	return nil
}
