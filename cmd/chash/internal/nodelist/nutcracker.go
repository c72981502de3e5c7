package nodelist

import (
	"errors"
	"slices"
	"strings"
)

// These settings of a pool play no part in its ring.
var nutcrackerSettings = []string{
	"listen", "timeout", "backlog", "client_connections", "redis", "tcpkeepalive", "reuseport", "redis_auth", "redis_db",
	"preconnect", "auto_eject_hosts", "server_connections", "server_retry_timeout", "server_failure_limit",
}

func isNutcracker(document value) bool {
	for _, pool := range document.fields() {
		if isPool(pool) {
			return true
		}
	}
	return false
}

func isPool(pool value) bool {
	has := func(key string) bool { return pool.field(key).kind != null }
	if has("listen") && has("servers") || has("distribution") && (has("listen") || has("servers")) {
		return true
	}
	for _, server := range pool.field("servers").items() {
		return hostPortWeight.MatchString(server.text)
	}
	return false
}

func (l *List) readNutcracker(document value) error {
	var pools []value
	var labels []label
	for name, pool := range document.fields() {
		if isPool(pool) {
			pools, labels = append(pools, pool), append(labels, label{name: name.text, line: name.line})
		}
	}
	chosen, err := l.choose("pool", labels)
	if err != nil {
		return err
	}
	l.Layout = "twemproxy"
	seen := map[string]bool{}
	for key, setting := range pools[chosen].fields() {
		if seen[key.text] {
			return l.errorf(key.line, "%.64s is given twice", key.text)
		}
		seen[key.text] = true
		if err := l.readPoolSetting(key, setting); err != nil {
			return err
		}
	}
	return nil
}

func (l *List) readPoolSetting(key, setting value) error {
	placing := []string{"servers", "distribution", "hash", "hash_tag"}
	switch name := key.text; {
	case name == "servers":
		return l.readPoolServers(setting)
	case name == "hash_tag" && len(setting.text) != 2:
		return l.errorf(setting.line, `hash_tag must be two characters in quotes, such as "{}"`)
	case name == "hash_tag":
		l.HashTag = setting.text
	case slices.Contains(placing, name) && setting.text == "":
		return l.errorf(key.line, "%s must be a name", name)
	case name == "hash":
		l.useHash(setting.line, setting.text)
	case name == "distribution":
		if setting.text != "ketama" {
			l.obstaclef("layout", setting.line, "the distribution is %.64q, and only ketama is reproduced", setting.text)
		}
	case slices.Contains(nutcrackerSettings, name):
	case misspelling(name, placing...) != "":
		return l.errorf(key.line, "the setting %.64q is unknown; is %s meant?", name, misspelling(name, placing...))
	default:
		l.noticef(key.line, "the setting %.64q is not one of twemproxy 0.5, and is left out", name)
	}
	return nil
}

func (l *List) readPoolServers(servers value) error {
	if servers.kind != sequence && servers.kind != null {
		return l.errorf(servers.line, "servers must be a list, with a dash and a space before each")
	}
	for _, server := range servers.items() {
		entry, err := twemproxyServer(server.line, server.text)
		if err != nil {
			return l.errorf(server.line, "the server %.64q %w", server.text, err)
		}
		if err := l.add(entry); err != nil {
			return err
		}
	}
	return nil
}

func cutLast(text, separator string) (before, after string, found bool) {
	if at := strings.LastIndex(text, separator); at >= 0 {
		return text[:at], text[at+len(separator):], true
	}
	return text, "", false
}

// twemproxyServer reads host:port:weight or /socket:weight, with an optional alias, from the end as
// twemproxy does.
func twemproxyServer(line int, text string) (Entry, error) {
	const defaultPort = ":11211" // which the layout takes off a name
	server, alias, hasAlias := cutLast(text, " ")
	address, weight, _ := cutLast(server, ":")
	host, port, hasPort := cutLast(address, ":")
	entry, isSocket := newEntry(line, address), strings.HasPrefix(text, "/")
	switch {
	case !isDigits(weight) || hasPort == isSocket || hasAlias && alias == "":
		return entry, errors.New("is not host:port:weight or /socket:weight, with an optional alias after one space")
	case number(weight) == 0:
		return entry, errors.New("has weight 0, which twemproxy refuses")
	case !isSocket && !isPort(port):
		return entry, errors.New("has a port that is not from 1 to 65535")
	case hasAlias && strings.HasSuffix(alias, defaultPort): // an alias is hashed whole
		entry.Name, entry.spelling = alias, alias+defaultPort
	case hasAlias:
		entry.Name = alias
	case isSocket:
		entry.spelling = address + ":"
	case number(port) == number(defaultPort[1:]):
		entry.spelling = host + defaultPort
	}
	entry.Weight, entry.hasWeight = number(weight), true
	return entry, nil
}
