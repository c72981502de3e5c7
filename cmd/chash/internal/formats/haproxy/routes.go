package haproxy

import (
	"slices"
	"strings"

	"github.com/chash/chash/cmd/chash/internal/nodelist"
)

const anyBackend = "" // the target of a use_backend that makes its name from the request or the environment

// findRoutes knows a frontend both by its name and by its addresses, since an edit may change either.
func (c *config) findRoutes() nodelist.Routes {
	routes := nodelist.Routes{}
	for _, frontend := range c.frontends {
		entrances := []string{frontend.words[0] + " " + frontend.word(1)}
		for _, s := range frontend.statements {
			if s.words[0] == "bind" && len(entrances) < 16 { // each multiplies the routes
				entrances = append(entrances, "bind "+s.word(1))
			}
		}
		for route, target := range frontend.targets() {
			if strings.ContainsAny(target, "%$") {
				c.addSender(anyBackend, frontend)
			}
			c.addSender(target, frontend)
			for _, route.Entrance = range entrances {
				routes.Add(route, target)
			}
		}
	}
	return routes
}

// targets returns the backend for each condition.
func (s *section) targets() nodelist.Routes {
	targets := nodelist.Routes{}
	for _, rule := range s.statements {
		if rule.words[0] == "use_backend" && len(rule.words) > 1 {
			condition := strings.Join(rule.words[2:], " ")
			if condition == "if TRUE" {
				condition = ""
			}
			if targets.Add(nodelist.Route{Condition: condition}, rule.words[1]); condition == "" {
				return targets
			}
		}
	}
	if fallback := s.setting("default_backend"); fallback != "" {
		targets.Add(nodelist.Route{}, fallback)
	} else if s.words[0] == "listen" {
		targets.Add(nodelist.Route{}, s.word(1))
	}
	return targets
}

func (c *config) addSender(backend string, frontend *section) {
	if known := c.senders[backend]; len(known) == 0 || known[len(known)-1] != frontend {
		c.senders[backend] = append(known, frontend)
	}
}

// frontendsOf returns the frontends that may send requests to a backend.
func (c *config) frontendsOf(backend *section) []*section {
	return slices.Concat(c.senders[backend.word(1)], c.senders[anyBackend])
}
