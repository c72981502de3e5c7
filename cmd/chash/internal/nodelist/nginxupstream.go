package nodelist

import (
	"maps"
	"regexp"
	"slices"
	"strings"
)

type upstream struct {
	name, module string
	line         int
	directives   []directive
}

// An upstreamRule is what nginx asks of a directive in an upstream.
type upstreamRule struct {
	arguments *regexp.Regexp // each after a zero byte, which no word holds
	traits    trait
}

type trait int

const (
	isMethod trait = 1 << iota // it replaces the way that servers are chosen
	barsBackup
	onlyHTTP
	onlyOnce
)

const nginxTime = `(\d+(ms|[yMwdhms])? *)+`

func takes(arguments string, traits trait) upstreamRule {
	arguments = strings.NewReplacer("WORD", `[^\x00]*`, "TIME", nginxTime, " ", `\x00`).Replace(arguments)
	return upstreamRule{regexp.MustCompile("^(" + arguments + ")$"), traits}
}

var (
	upstreamRules = map[string]upstreamRule{
		"server":             takes(`( WORD)+`, 0),
		"include":            takes(` WORD`, 0),
		"hash":               takes(` WORD( consistent)?`, isMethod|barsBackup),
		"ip_hash":            takes(``, isMethod|barsBackup|onlyHTTP),
		"least_conn":         takes(``, isMethod),
		"least_time":         takes(` WORD( inflight)?`, isMethod),
		"random":             takes(`( two( least_(conn|time=\w+))?)?`, isMethod|barsBackup),
		"zone":               takes(` WORD( \d+[kKmM]?)?`, 0),
		"keepalive":          takes(` \d+( local)?`, onlyHTTP|onlyOnce),
		"keepalive_requests": takes(` \d+`, onlyHTTP|onlyOnce),
		"keepalive_time":     takes(` TIME`, onlyHTTP|onlyOnce),
		"keepalive_timeout":  takes(` TIME`, onlyHTTP|onlyOnce),
		"resolver":           takes(`( WORD)+`, 0),
		"resolver_timeout":   takes(` TIME`, 0),
	}
	directiveName    = regexp.MustCompile(`^[a-z][a-z0-9_]*$`)
	outsideUpstreams = regexp.MustCompile(`^((proxy|fastcgi|uwsgi|grpc|ssl|client)_.*|listen|server_name|root|return|set|weight|down|backup|consistent)$`)
	moduleMethod     = regexp.MustCompile(`^(balancer_by_lua.*|consistent_hash|fair|vnswrr)$`)
)

// upstreamReader refuses what nginx refuses, since the answer for a config that cannot run is no answer.
type upstreamReader struct {
	*List
	*upstream
	method, ringMethod directive // the last of any, and the last hash ... consistent
	seen               map[string]bool
}

func (l *List) readUpstream(u *upstream) error {
	r := upstreamReader{List: l, upstream: u, seen: map[string]bool{}}
	for _, d := range u.directives {
		if err := r.read(d); err != nil {
			return err
		}
		r.seen[d.words[0]] = true
	}
	switch {
	case len(l.Entries) == 0:
		return l.errorf(u.line, "upstream %.64q lists no nodes: it needs a server that is not a backup", u.name)
	case r.ringMethod.words == nil:
		l.noticef(u.line, "upstream %q has no `hash ... consistent`, so nginx does not place keys by a ring today", u.name)
	case !slices.Equal(r.method.words, r.ringMethod.words):
		l.noticef(r.method.line, "%s replaces the `hash ... consistent` of line %d, so nginx does not place keys by a ring today",
			r.method.words[0], r.ringMethod.line)
	}
	return nil
}

func (r *upstreamReader) read(d directive) error {
	name, arguments := d.words[0], d.words[1:]
	rule, isKnown := upstreamRules[name]
	switch {
	case (!isKnown || name == "resolver") && slices.Contains(arguments[:max(len(arguments)-1, 0)], "server"):
		return r.errorf(d.line, "%.64q runs on into a server; is a semicolon missing?", name)
	case !isKnown:
		return r.readUnknown(d)
	case !rule.arguments.MatchString(strings.Join(append([]string{""}, arguments...), "\x00")):
		return r.errorf(d.line, "%s cannot take %+.64q; is a word misspelt, or a semicolon missing?", name, strings.Join(arguments, " "))
	case rule.traits&onlyHTTP != 0 && r.module == "stream":
		return r.errorf(d.line, "%s is not allowed in an upstream of stream", name)
	case rule.traits&onlyOnce != 0 && r.seen[name]:
		return r.errorf(d.line, "%s is given twice", name)
	case name == "server":
		return r.readServer(d)
	case name == "include":
		return r.errorf(d.line, "the include may hold servers, and is not followed; give the whole output of nginx -T, or paste its lines here")
	case name == "hash" && len(arguments) == 2:
		r.method, r.ringMethod = d, d
	case rule.traits&isMethod != 0:
		r.method = d
	}
	return nil
}

// readUnknown cannot know which modules an nginx has.
func (r *upstreamReader) readUnknown(d directive) error {
	name := d.words[0]
	switch meant := misspelling(name, slices.Sorted(maps.Keys(upstreamRules))...); {
	case meant != "":
		return r.errorf(d.line, "the directive %+.64q is unknown; is %s meant?", name, meant)
	case !directiveName.MatchString(name):
		return r.errorf(d.line, "the directive %+.64q is unknown", name)
	case outsideUpstreams.MatchString(name):
		return r.errorf(d.line, "%.64s is not a directive of an upstream", name)
	case moduleMethod.MatchString(name):
		r.method = d
	default:
		r.noticeOncef(name, d.line, "%.64s is left out; it needs a module or a later nginx, and may change where keys go", name)
	}
	return nil
}
