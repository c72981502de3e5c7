package nodelist

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/chash/chash/ring"
)

// Ring is a list's ring in one layout.
type Ring struct {
	*ring.Snapshot
	Names []string // as the user knows the nodes, which is not always as the layout spells them
	Doubt string   // a notice about how this layout reads the names, if there is one
}

// Build makes the list's ring, with its down marks. An error names the line of the node at fault.
func (l *List) Build(options ring.Options) (*Ring, error) {
	built, nodes := &Ring{Names: make([]string, len(l.Entries))}, make([]ring.Node, len(l.Entries))
	for i, entry := range l.Entries {
		entry, doubt := entry.inLayout(options.Layout)
		if doubt != "" && built.Doubt == "" {
			built.Doubt = l.errorf(entry.Line, "%.64q is hashed as a node's name just as it is, since %s", entry.Name, doubt).Error()
		}
		built.Names[i], nodes[i] = entry.Name, entry.Node
		if entry.spelling != "" && (l.Layout == "" || l.Layout == options.Layout) {
			nodes[i].Name = entry.spelling
		}
	}
	r, err := ring.New(options, nodes...)
	if fault := (*ring.NodeError)(nil); errors.As(err, &fault) {
		return nil, l.errorf(l.Entries[fault.Index].Line, "%w", err)
	}
	for i, entry := range l.Entries {
		if err == nil && entry.Down {
			err = r.SetDownAt(i, true)
		}
	}
	if err == nil {
		_, err = r.Get("")
	}
	if err != nil {
		return nil, l.errorf(0, "%w", err)
	}
	built.Snapshot = r.Snapshot()
	return built, nil
}

var (
	hostPortWeight = regexp.MustCompile(`^(([^\s:\[\]]+|\[[^\s\[\]]+\]):\d{1,5}):(\d+)( +\S+)?$`)
	socketWeight   = regexp.MustCompile(`^(/[^\s:]+):(\d+)( +\S+)?$`)
	endsInID       = regexp.MustCompile(`=\d+$`)

	// These layouts' systems take servers as host:port:weight.
	weightAfterPort = []string{"ketama", "libmemcached", "twemproxy", "dalli"}
	dropBrackets    = strings.NewReplacer("[", "", "]", "")
)

// inLayout reads a name that holds a weight as the layout's system would, or says why it does not.
func (e Entry) inLayout(layout string) (_ Entry, doubt string) {
	if e.hasWeight {
		return e, ""
	}
	server, socket := hostPortWeight.FindStringSubmatch(e.Name), socketWeight.FindStringSubmatch(e.Name)
	switch {
	case layout == "twemproxy" && (server != nil || socket != nil):
		if parsed, err := twemproxyServer(e.Line, e.Name); err == nil {
			parsed.Down = e.Down
			return parsed, ""
		}
		return e, "twemproxy would refuse its port or weight"
	case layout == "dalli" && socket != nil && socket[3] == "":
		e.Name, e.Weight = socket[1], number(socket[2])
	case server == nil && layout != "haproxy" && endsInID.MatchString(e.Name):
		return e, "a weight goes after a space, and only layout haproxy reads name=id"
	case server == nil:
	case server[4] != "":
		return e, "only layout twemproxy reads host:port:weight and an alias"
	case !slices.Contains(weightAfterPort, layout):
		return e, "only the layouts " + strings.Join(weightAfterPort, ", ") + " read host:port:weight; in others a weight goes after a space"
	default:
		if e.Name, e.Weight = server[1], number(server[3]); layout == "dalli" {
			e.spelling = dropBrackets.Replace(e.Name)
		}
	}
	return e, ""
}

// Origins returns, for each node, the index of the same node in an earlier ring, or -1. A node is
// known by its name, whatever its id in HAProxy, and unnamed shards pair off in order.
func (r *Ring) Origins(before *Ring) []int {
	origins, taken := slices.Repeat([]int{-1}, len(r.Names)), make([]bool, len(before.Names))
	for _, identity := range []func(*Ring, int) string{(*Ring).name, (*Ring).nameWithoutID} {
		waiting := map[string][]int{}
		for i := range before.Names {
			if name := identity(before, i); !taken[i] {
				waiting[name] = append(waiting[name], i)
			}
		}
		for i := range r.Names {
			if name := identity(r, i); origins[i] < 0 && len(waiting[name]) > 0 {
				origins[i], waiting[name] = waiting[name][0], waiting[name][1:]
				taken[origins[i]] = true
			}
		}
	}
	return origins
}

func (r *Ring) name(index int) string { return r.Names[index] }

func (r *Ring) nameWithoutID(index int) string {
	if r.Options().Layout != "haproxy" {
		return r.Names[index]
	}
	return endsInID.ReplaceAllString(r.Names[index], "")
}

// MarkDown marks the nodes of some names as down.
func (l *List) MarkDown(names []string, layout string) error {
	for _, name := range names {
		place := slices.IndexFunc(l.Entries, func(e Entry) bool {
			read, _ := e.inLayout(layout)
			return name != "" && (e.Name == name || read.Name == name)
		})
		if place < 0 {
			return fmt.Errorf("node %.64q is not in the ring", name)
		}
		l.Entries[place].Down = true
	}
	return nil
}
