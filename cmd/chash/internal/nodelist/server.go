package nodelist

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/chash/chash/cmd/chash/internal/spelling"
)

var (
	hostPortWeight = regexp.MustCompile(`^(([^\s:\[\]]+|\[[^\s\[\]]+\]):\d{1,5}):(\d+)( +\S+)?$`)
	socketWeight   = regexp.MustCompile(`^(/[^\s:]+):(\d+)( +\S+)?$`)
	endsInID       = regexp.MustCompile(`=\d+$`)

	// These layouts' systems take servers as host:port:weight.
	weightAfterPort = []string{"ketama", "libmemcached", "twemproxy", "dalli"}
	dropBrackets    = strings.NewReplacer("[", "", "]", "")
)

// IsServer knows host:port:weight, with an optional alias.
func IsServer(text string) bool { return hostPortWeight.MatchString(text) }

// IsSocketServer knows /socket:weight, with an optional alias.
func IsSocketServer(text string) bool { return socketWeight.MatchString(text) }

// inLayout reads a name that holds a weight as the layout's system would, or says why it does not.
func (e Entry) inLayout(layout string) (_ Entry, doubt string) {
	if e.HasWeight {
		return e, ""
	}
	server, socket := hostPortWeight.FindStringSubmatch(e.Name), socketWeight.FindStringSubmatch(e.Name)
	switch {
	case layout == "twemproxy" && (server != nil || socket != nil):
		if parsed, err := ParseServer(e.Line, e.Name); err == nil {
			parsed.Down, parsed.Zone = e.Down, e.Zone
			return parsed, ""
		}
		return e, "twemproxy would refuse its port or weight"
	case layout == "dalli" && socket != nil && socket[3] == "":
		e.Name, e.Weight = socket[1], spelling.Number(socket[2])
	case server == nil && system(layout) != "haproxy" && endsInID.MatchString(e.Name):
		return e, "a weight goes after a space, and only layout haproxy reads name=id"
	case server == nil:
	case server[4] != "":
		return e, "only layout twemproxy reads host:port:weight and an alias"
	case !slices.Contains(weightAfterPort, layout):
		return e, "only the layouts " + strings.Join(weightAfterPort, ", ") + " read host:port:weight; in others a weight goes after a space"
	default:
		if e.Name, e.Weight = server[1], spelling.Number(server[3]); layout == "dalli" {
			e.Spelling = dropBrackets.Replace(e.Name)
		}
	}
	return e, ""
}

// ParseServer reads host:port:weight or /socket:weight, with an optional alias, from the end as
// twemproxy does.
func ParseServer(line int, text string) (Entry, error) {
	const defaultPort = ":11211" // which the layout takes off a name
	server, alias, hasAlias := spelling.CutLast(text, " ")
	address, weight, _ := spelling.CutLast(server, ":")
	host, port, hasPort := spelling.CutLast(address, ":")
	entry, isSocket := NewEntry(line, address), strings.HasPrefix(text, "/")
	switch {
	case !spelling.IsDigits(weight) || hasPort == isSocket || hasAlias && alias == "":
		return entry, errors.New("is not host:port:weight or /socket:weight, with an optional alias after one space")
	case spelling.Number(weight) == 0:
		return entry, errors.New("has weight 0, which twemproxy refuses")
	case !isSocket && !spelling.IsPort(port):
		return entry, errors.New("has a port that is not from 1 to 65535")
	case hasAlias && strings.HasSuffix(alias, defaultPort): // an alias is hashed whole
		entry.Name, entry.Spelling = alias, alias+defaultPort
	case hasAlias:
		entry.Name = alias
	case isSocket:
		entry.Spelling = address + ":"
	case spelling.Number(port) == spelling.Number(defaultPort[1:]):
		entry.Spelling = host + defaultPort
	}
	entry.Address = spelling.Address(host, port)
	entry.Weight, entry.HasWeight = spelling.Number(weight), true
	return entry, nil
}
