package nodelist

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/chash/chash/ring"
)

var (
	haproxyName = regexp.MustCompile(`^[\w.:-]+$`)
	// These parameters have a value, which may be spelt like a parameter: "cookie backup".
	haproxyValued = strings.Fields(`addr agent-addr agent-inter agent-port agent-send alpn ca-file cc check-alpn check-pool-conn-name
		check-proto check-sni ciphers ciphersuites client-sigalgs cookie crl-file crt curves downinter error-limit fall fastinter guid
		hash-key healthcheck id idle-ping init-addr init-state inter interface ktls log-bufsize log-proto max-reuse maxconn maxqueue
		minconn namespace npn observe on-error on-marked-down on-marked-up pool-conn-name pool-low-conn pool-max-conn pool-purge-delay
		port proto proxy-v2-options redir resolve-net resolve-opts resolve-prefer resolvers rise shard sigalgs slowstart sni socks4
		source ssl-max-ver ssl-min-ver tcp-md5sig tcp-ut track usesrc verify verifyhost weight ws`)
	haproxyVitalParameters = []string{"weight", "disabled", "enabled", "backup", "no-backup"}
	haproxyFlag            = regexp.MustCompile(`^[a-z][a-z0-9-]*$`)
)

type serverSettings struct {
	weight           int
	id, hashKey      string
	disabled, backup bool
}

// readParameters applies the words of a statement from a place on.
func (r *backendReader) readParameters(s statement, from int, settings serverSettings) (serverSettings, error) {
	for i := from; i < len(s.words); i++ {
		word, value := s.words[i], ""
		if slices.Contains(haproxyValued, word) || strings.HasPrefix(word, "set-proxy-v2-tlv-fmt") {
			i++
			value = s.word(i)
		}
		switch {
		case word == "weight" && (!isDigits(value) || number(value) > 256):
			return settings, r.errorf(s.line, "the weight is %+.64q, which is not a whole number from 0 to 256", value)
		case word == "weight":
			settings.weight = number(value)
		case word == "id" && (!isDigits(value) || s.words[0] != "server"):
			return settings, r.errorf(s.line, "id takes a whole number, and only on a server line")
		case word == "id":
			settings.id = value
		case word == "hash-key":
			settings.hashKey = value
		case word == "disabled" || word == "enabled":
			settings.disabled = word == "disabled"
		case word == "backup" || word == "no-backup":
			settings.backup = word == "backup"
		case word == "slowstart":
			r.noticeOncef(word, s.line, "with slowstart, a server that has just come up has fewer keys than are shown")
		case word == "track":
			r.noticeOncef(word, s.line, "a server with track is also down when the other is, which is not shown")
		case word == "from" || word == "name":
			return settings, r.errorf(s.line, "the settings that %s shares between servers are not followed; write them on each server's line", word)
		case value == "" && (!haproxyFlag.MatchString(word) || misspelling(word, haproxyVitalParameters...) != ""):
			return settings, r.errorf(s.line, "the server parameter %+.64q is unknown", word)
		}
	}
	return settings, nil
}

func (r *backendReader) readServers(s statement) error {
	isTemplate, parameters := s.words[0] == "server-template", 3
	if isTemplate {
		parameters++
	}
	if len(s.words) < parameters || !haproxyName.MatchString(s.words[1]) {
		return r.errorf(s.line, "%s needs a name of letters, digits and _.:- and then an address; no variable is filled in", s.words[0])
	}
	settings, err := r.readParameters(s, parameters, r.fallback)
	if err != nil {
		return err
	}
	if !isTemplate {
		return r.addServer(s.line, s.words[1], settings)
	}
	first, last, isRange := strings.Cut(s.words[2], "-")
	if !isRange {
		first, last = "1", first
	}
	if !isDigits(first) || !isDigits(last) || number(first) > number(last) {
		return r.errorf(s.line, "server-template takes a number or a range of servers, and not %.64q", s.words[2])
	}
	if err := ring.CheckCount(uint64(number(last)-number(first)) + 1); err != nil {
		return r.errorf(s.line, "%w", err)
	}
	r.noticef(s.line, "every server of the template is taken as up; in HAProxy, one that DNS gives no address is down")
	for i := int64(number(first)); i <= int64(number(last)) && err == nil; i++ {
		err = r.addServer(s.line, s.words[1]+strconv.FormatInt(i, 10), settings)
	}
	return err
}

// addServer keeps a backup server in the list, since the ids of later servers count it.
func (r *backendReader) addServer(line int, name string, settings serverSettings) error {
	entry := newEntry(line, name)
	entry.Weight, entry.hasWeight, entry.Down = settings.weight, true, settings.disabled || settings.backup
	if settings.id != "" {
		entry.spelling = name + "=" + settings.id
	}
	if settings.backup {
		r.noticef(line, "the backup server %.64q is shown as down, since it gets keys only when all the others are down", name)
	}
	if settings.hashKey != "" && settings.hashKey != "id" && len(r.Obstacles) == 0 {
		r.obstaclef("layout", line, "%.64q has hash-key %.64s, and only id is reproduced", name, settings.hashKey)
	}
	return r.add(entry)
}
