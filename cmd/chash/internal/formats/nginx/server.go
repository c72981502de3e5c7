package nginx

import (
	"cmp"
	"errors"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/chash/chash/cmd/chash/internal/nodelist"
	"github.com/chash/chash/cmd/chash/internal/spelling"
)

// Those from resolve on came with later versions, or the commercial one.
var (
	parameterNames = []string{"weight", "down", "backup", "max_conns", "max_fails", "fail_timeout", "resolve", "drain", "service", "route", "sid", "slow_start"}
	validParameter = regexp.MustCompile(`^(weight=0*[1-9]\d*|down|backup|max_(conns|fails)=\d+|fail_timeout=(\d+[yMwdhms]? *)+|` +
		`resolve|drain|(service|route|sid)=.+|slow_start=` + timePattern + `)$`)
)

// mayBeOfModule tells a parameter that a module may add from a slip, or the next line's directive.
func mayBeOfModule(name string) bool {
	_, isDirective := upstreamRules[name]
	return spelling.IsKeyword(name, "_-") && !isDirective && !setsMethod(name) && !slices.Contains(parameterNames, name) &&
		spelling.Misspelling(name, parameterNames[:slices.Index(parameterNames, "resolve")]...) == ""
}

func (r *upstreamReader) readServer(d directive) error {
	entry, given := nodelist.NewEntry(d.line, d.words[1]), map[string]bool{}
	service := ""
	for _, word := range d.words[2:] {
		key, value, _ := strings.Cut(word, "=")
		switch given[key] = true; {
		case key == "weight" && validParameter.MatchString(word):
			entry.Weight = spelling.Number(value)
		case key == "weight":
			return r.Errorf(d.line, "the weight of %.64q is %+.64q, which is not a whole number of 1 or more, as nginx needs", entry.Name, value)
		case key == "service" && value != "":
			service = value + "."
		case validParameter.MatchString(word):
		case mayBeOfModule(key):
			r.NoticeOncef("parameter "+key, d.line, "the server parameter %.64q is left out; it needs a module or a later nginx, and may change where keys go", key)
		default:
			return r.Errorf(d.line, "the server parameter %+.64q is unknown; is it misspelt, or a semicolon missing?", word)
		}
	}
	entry.Down, entry.HasWeight = given["down"] || given["drain"], true
	address, hasPort, err := parseAddress(entry.Name)
	entry.Address = service + address
	switch {
	case err != nil:
		return r.Errorf(d.line, "the server %+.64q %w", entry.Name, err)
	case given["service"] && (hasPort || !given["resolve"]):
		return r.Errorf(d.line, "service= needs resolve, and a server with no port")
	case !hasPort && !given["service"] && r.module == "stream":
		return r.Errorf(d.line, "the server %.64q has no port, which it needs in stream", entry.Name)
	case given["backup"] && r.method.words != nil && upstreamRules[r.method.words[0]].traits&barsBackup != 0:
		return r.Errorf(d.line, "nginx refuses a backup server after %s", r.method.words[0])
	case given["backup"]:
		r.Noticef(d.line, "the backup server %.64q is left out, since it is not on the ring", entry.Name)
		return nil
	case given["service"]:
		r.Noticef(d.line, "%.64q has service=, so DNS gives nginx the real servers and weights; here it is one node", entry.Name)
	case given["resolve"]:
		r.Noticef(d.line, "%.64q has resolve, so DNS gives nginx its addresses as it runs; here it is one node", entry.Name)
	}
	// A repeat has the same points, so it adds only those of a greater weight.
	if first := r.Merge(entry); first != nil {
		r.Noticef(d.line, "%.64q is also on line %d; as in nginx, it is one node with the greater weight", entry.Name, first.Line)
		return nil
	}
	return r.Add(entry)
}

// isHost takes any script, as nginx does, but not the marks that show a URL, a list or a lost space.
func isHost(host string) bool {
	return host != "" && !strings.ContainsFunc(host, func(char rune) bool {
		return !unicode.IsGraphic(char) || unicode.IsSpace(char) || unicode.In(char, unicode.Pi, unicode.Pf) || strings.ContainsRune(`/?,=#[]"'`, char)
	})
}

// parseAddress counts a socket as having a port. Whether a host's name resolves is not known here.
func parseAddress(text string) (address string, hasPort bool, err error) {
	const unix, longestPath = "unix:", 107
	if strings.EqualFold(text[:min(len(text), len(unix))], unix) {
		if length := len(text) - len(unix); length == 0 || length > longestPath {
			return "", true, errors.New("needs a path of 1 to 107 bytes")
		}
		return text[len(unix):], true, nil
	}
	host, port, hasPort := strings.Cut(text, ":")
	isValid := isHost(host)
	if inside, after, isClosed := strings.Cut(text, "]"); isClosed && text[0] == '[' {
		host = inside[1:]
		ip, err := netip.ParseAddr(host)
		port, hasPort = strings.CutPrefix(after, ":")
		isValid = err == nil && ip.Is6() && ip.Zone() == "" && (hasPort || after == "")
	}
	switch {
	case strings.Contains(text, "$"):
		err = errors.New("holds a variable, which nginx does not fill in here; if the file is a template, give what envsubst makes of it")
	case !isValid || hasPort && !spelling.IsPort(port):
		err = errors.New("is not a host with an optional port from 1 to 65535, nor unix:path")
	}
	return spelling.Address(host, cmp.Or(port, "80")), hasPort, err
}
