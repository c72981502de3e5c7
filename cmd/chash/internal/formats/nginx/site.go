package nginx

import (
	"cmp"
	"slices"
	"strings"

	"github.com/chash/chash/cmd/chash/internal/nodelist"
)

// A site is a server block, or what a file has outside any, which a server block may include.
type site struct {
	isServer             bool
	module, name, listen string // a file goes by its name
	passes               []pass
	rewrites             nodelist.Rules
}

// A pass is a proxy_pass or its like.
type pass struct{ place, target string }

var (
	uriVariables     = []string{"uri", "document_uri", "args", "query_string"}
	addressVariables = []string{"remote_addr", "binary_remote_addr"}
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
	case keyword == "listen":
		s.listen = cmp.Or(s.listen, d.words[1])
	case strings.HasSuffix(keyword, "_pass"):
		s.passes = append(s.passes, pass{here.location + " " + here.condition, last})
	case keyword == "rewrite" && last != "redirect" && last != "permanent", strings.Contains(last, "ngx.req.set_uri"):
		s.rewrites.Add(newRule(d, here), uriVariables...)
	case slices.Contains([]string{"set_real_ip_from", "real_ip_header", "real_ip_recursive"}, keyword):
		s.rewrites.Add(newRule(d, here), addressVariables...)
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

// routeCost is the work, in bytes, that a route counts as. Each site that uses a map multiplies them.
const routeCost = 256

// choices returns a pass itself or, if a variable is its target, one for each value that the file gives that.
func (c *config) choices(p pass) (choices []pass) {
	host := hostOf(p.target)
	if !strings.HasPrefix(host, "$") {
		return []pass{{p.place, host}}
	}
	values := c.variables.values[variableName(host)]
	if c.work += routeCost * len(values); c.work > nodelist.MaxSize {
		return nil
	}
	for _, d := range values {
		if last := len(d.words) - 1; d.end == ';' && last > 0 {
			choices = append(choices, pass{p.place + " " + strings.Join(d.words[:last], " "), hostOf(d.words[last])})
		}
	}
	return choices
}

// findRoutes also tells each upstream which sites pass to it. A site with no upstream in sight may
// pass to any, through an include or a variable.
func (c *config) findRoutes(namesakes map[string][]*upstream) nodelist.Routes {
	routes := nodelist.Routes{}
	for _, s := range c.sites {
		isOpen := len(s.passes) == 0
		for _, p := range s.passes {
			isOpen = isOpen || strings.HasPrefix(hostOf(p.target), "$")
			for _, choice := range c.choices(p) {
				if u := s.upstreamOf(namesakes[strings.ToLower(choice.target)]); u != nil {
					choice.target, u.sites = u.label, append(u.sites, s)
				}
				if choice.place = strings.TrimSpace(choice.place); choice.place == "location /" {
					choice.place = ""
				}
				routes.Add(nodelist.Route{Entrance: s.name + " " + s.listen, Condition: choice.place}, choice.target)
			}
		}
		for name, rules := range s.rewrites {
			if isOpen {
				c.sharedRewrites[name] = append(c.sharedRewrites[name], rules...)
			}
		}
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
