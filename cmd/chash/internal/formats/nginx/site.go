package nginx

import (
	"cmp"
	"slices"
	"strings"

	"github.com/chash/chash/cmd/chash/internal/nodelist"
)

// A site is a server block, a map, or what a file has outside any, which a server block may include.
type site struct {
	isServer             bool
	module, name, listen string // a file goes by its name, and a map by its variable
	passes               []pass
	rewrites             nodelist.Rules
}

// A pass is a proxy_pass or its like, or a value of a variable that one may name.
type pass struct {
	site          *site
	place, target string
}

// newPass takes the target from a directive's last word. detail tells apart the passes of one block.
func newPass(d directive, here scope, detail ...string) pass {
	place := strings.TrimSpace(strings.Join(append([]string{here.outerLocation, here.location, here.condition}, detail...), " "))
	if place == "location /" || place == "default" {
		place = ""
	}
	return pass{here.site, place, hostOf(d.words[len(d.words)-1])}
}

func (p pass) isVariable() bool { return strings.HasPrefix(p.target, "$") }

var (
	uriVariables     = []string{"uri", "document_uri", "args", "query_string"}
	addressVariables = []string{"remote_addr", "binary_remote_addr"}

	variablesSet = map[string][]string{
		"set_real_ip_from": addressVariables, "real_ip_header": addressVariables, "real_ip_recursive": addressVariables,
		"ssl_preread": {"ssl_preread_server_name"}, "slice": {"slice_range"},
	}
)

func (c *config) newSite(s site) *site {
	s.rewrites = nodelist.Rules{}
	c.sites = append(c.sites, &s)
	return &s
}

func (s *site) note(d directive, here scope) {
	switch keyword, last := d.words[0], d.words[len(d.words)-1]; {
	case len(d.words) < 2 || here.defines != "":
	case keyword == "server_name":
		s.name = cmp.Or(s.name, d.words[1])
	case keyword == "listen" && slices.Contains(d.words, "udp"):
		s.listen = cmp.Or(s.listen, d.words[1]+" udp")
	case keyword == "listen":
		s.listen = cmp.Or(s.listen, d.words[1])
	case strings.HasSuffix(keyword, "_pass"):
		s.passes = append(s.passes, newPass(d, here))
	case keyword == "rewrite" && last != "redirect" && last != "permanent", strings.Contains(last, "ngx.req.set_uri"),
		keyword == "try_files" && strings.Contains(last, "$"):
		s.rewrites.Add(newRule(d, here), uriVariables...)
	case variablesSet[keyword] != nil:
		s.rewrites.Add(newRule(d, here), variablesSet[keyword]...)
	}
}

// hostOf returns the cache of http://cache/path.
func hostOf(target string) string {
	if _, rest, hasScheme := strings.Cut(target, "://"); hasScheme {
		target = rest
	}
	if end := strings.IndexAny(target[min(1, len(target)):], "/$"); end >= 0 && !strings.HasPrefix(target, "unix:") {
		target = target[:end+1]
	}
	return target
}

// findRoutes also tells each upstream which sites pass to it. A site with no upstream in sight may
// pass to any, through an include or a variable. Each value of such a variable is a route of the
// site that gives it.
func (c *config) findRoutes(namesakes map[string][]*upstream) nodelist.Routes {
	var passes []pass
	for _, s := range c.sites {
		passes = append(passes, s.passes...)
		if len(s.passes) == 0 || slices.ContainsFunc(s.passes, pass.isVariable) {
			for name, rules := range s.rewrites {
				c.sharedRewrites[name] = append(c.sharedRewrites[name], rules...)
			}
		}
	}
	routes, isFollowed := nodelist.Routes{}, map[string]bool{}
	for ; len(passes) > 0; passes = passes[1:] {
		p := passes[0]
		if name := variableName(p.target); p.isVariable() {
			if !isFollowed[name] {
				isFollowed[name], passes = true, append(passes, c.variables.values[name]...)
			}
			continue
		}
		if u := p.site.upstreamOf(namesakes[strings.ToLower(p.target)]); u != nil {
			p.target, u.sites = u.label, append(u.sites, p.site)
		}
		routes.Add(nodelist.Route{Entrance: p.site.name + " " + p.site.listen, Condition: p.place}, p.target)
	}
	return routes
}

// upstreamOf chooses between http's upstream and stream's of one name.
func (s *site) upstreamOf(namesakes []*upstream) *upstream {
	for _, u := range namesakes {
		if (u.module == "stream") == (s.module == "stream") {
			return u
		}
	}
	return nil
}
