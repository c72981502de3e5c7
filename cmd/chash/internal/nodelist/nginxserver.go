package nodelist

import (
	"errors"
	"net/netip"
	"regexp"
	"strings"
)

var (
	hostName = regexp.MustCompile(`^[\w.-]+$`)

	nginxParameter = regexp.MustCompile(`^(weight=0*[1-9]\d*|max_(conns|fails)=\d+|fail_timeout=(\d+[yMwdhms]? *)+|down|backup)$`)
	// Later versions and the commercial one add these.
	laterParameter = regexp.MustCompile(`^(resolve|drain|(service|route|sid)=.+|slow_start=` + nginxTime + `)$`)
)

func (r *upstreamReader) readServer(d directive) error {
	entry, given := newEntry(d.line, d.words[1]), map[string]bool{}
	for _, word := range d.words[2:] {
		key, value, _ := strings.Cut(word, "=")
		switch given[key] = true; {
		case key == "weight" && nginxParameter.MatchString(word):
			entry.Weight = number(value)
		case key == "weight":
			return r.errorf(d.line, "the weight of %.64q is %+.64q, which is not a whole number of 1 or more, as nginx needs", entry.Name, value)
		case !nginxParameter.MatchString(word) && !laterParameter.MatchString(word):
			return r.errorf(d.line, "the server parameter %+.64q is unknown; is it misspelt, or a semicolon missing?", word)
		}
	}
	entry.Down, entry.hasWeight = given["down"] || given["drain"], true
	hasPort, err := checkNginxAddress(entry.Name)
	switch {
	case err != nil:
		return r.errorf(d.line, "the server %+.64q %w", entry.Name, err)
	case given["service"] && (hasPort || !given["resolve"]):
		return r.errorf(d.line, "service= needs resolve, and a server with no port")
	case !hasPort && !given["service"] && r.module == "stream":
		return r.errorf(d.line, "the server %.64q has no port, which it needs in stream", entry.Name)
	case given["backup"] && r.method.words != nil && upstreamRules[r.method.words[0]].traits&barsBackup != 0:
		return r.errorf(d.line, "nginx refuses a backup server after %s", r.method.words[0])
	case given["backup"]:
		r.noticef(d.line, "the backup server %.64q is left out, since it is not on the ring", entry.Name)
		return nil
	case given["service"]:
		r.noticef(d.line, "%.64q has service=, so DNS gives nginx the real servers and weights; here it is one node", entry.Name)
	case given["resolve"]:
		r.noticef(d.line, "%.64q has resolve, so DNS gives nginx its addresses as it runs; here it is one node", entry.Name)
	}
	// A repeat has the same points, so it adds only those of a greater weight.
	if first := r.merge(entry); first != nil {
		r.noticef(d.line, "%.64q is also on line %d; as in nginx, it is one node with the greater weight", entry.Name, first.Line)
		return nil
	}
	return r.add(entry)
}

// checkNginxAddress counts a socket as having a port. Whether a host's name resolves is not known here.
func checkNginxAddress(address string) (hasPort bool, err error) {
	const unix, longestPath = "unix:", 107
	if strings.EqualFold(address[:min(len(address), len(unix))], unix) {
		if length := len(address) - len(unix); length == 0 || length > longestPath {
			return true, errors.New("needs a path of 1 to 107 bytes")
		}
		return true, nil
	}
	host, port, hasPort := strings.Cut(address, ":")
	isHost := hostName.MatchString(host)
	if inside, after, isClosed := strings.Cut(address, "]"); isClosed && address[0] == '[' {
		ip, err := netip.ParseAddr(inside[1:])
		port, hasPort = strings.CutPrefix(after, ":")
		isHost = err == nil && ip.Is6() && ip.Zone() == "" && (hasPort || after == "")
	}
	switch {
	case strings.Contains(address, "$"):
		return hasPort, errors.New("holds a variable, which nginx does not fill in here; if the file is a template, give what envsubst makes of it")
	case !isHost || hasPort && !isPort(port):
		return hasPort, errors.New("is not a host with an optional port from 1 to 65535, nor unix:path")
	}
	return hasPort, nil
}
