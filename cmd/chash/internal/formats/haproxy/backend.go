package haproxy

import (
	"cmp"
	"slices"
	"strings"

	"github.com/chash/chash/cmd/chash/internal/nodelist"
	"github.com/chash/chash/cmd/chash/internal/spelling"
)

var (
	// Each of these takes the place of an earlier one.
	settingKeywords = []string{"balance", "hash-type", "hash-balance-factor"}
	placingKeywords = append([]string{"server", "server-template", "default-server"}, settingKeywords...)
	vitalKeywords   = append([]string{"backend", "listen"}, placingKeywords...) // a slip in one would go unnoticed
)

type backendReader struct {
	*nodelist.List
	backend  *section
	settings map[string]statement
	fallback serverSettings // what default-server has set so far
	hashKeys []string       // of each server
}

func readBackend(l *nodelist.List, backend *section, variables map[string][]string) error {
	l.Layout = "haproxy"
	l.NoticeEncoding("HAProxy")
	var sections []*section
	for s := backend; s != nil; s = s.defaults {
		switch {
		case s.lacks != "":
			return l.Errorf(s.line, "no defaults section above this line is named %.64q", s.lacks)
		case s.branch != 0 && s.branch != backend.branch:
			return underCondition(l, s.statement)
		}
		sections = append(sections, s)
	}
	r := backendReader{List: l, backend: backend, settings: map[string]statement{}, fallback: serverSettings{weight: 1}}
	// The method comes first, so that it is known even if a server is at fault.
	if err := eachStatement(sections, r.readSetting); err != nil {
		return err
	}
	if err := r.readMethod(variables); err != nil {
		return err
	}
	if err := eachStatement(sections, r.read); err != nil {
		return err
	}
	r.checkHashKeys()
	return nil
}

// eachStatement starts from the last of the sections.
func eachStatement(sections []*section, visit func(statement, *section) error) error {
	for _, in := range slices.Backward(sections) {
		for _, s := range in.statements {
			if err := visit(s, in); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *backendReader) readSetting(s statement, in *section) error {
	switch isSetting, isSure := slices.Contains(settingKeywords, s.words[0]), s.branch == 0 || s.branch == in.branch; {
	case isSetting && !isSure:
		return underCondition(r.List, s)
	case isSetting || isSure && s.words[0] == "mode":
		r.settings[s.words[0]] = s
	}
	return nil
}

func underCondition(l *nodelist.List, s statement) error {
	return l.Errorf(s.line, "%s depends on the condition of line %d, which only HAProxy can settle; keep just the branch in force", s.words[0], s.branch)
}

func (r *backendReader) read(s statement, in *section) (err error) {
	switch keyword := s.words[0]; {
	case !slices.Contains(placingKeywords, keyword):
		return r.readOther(s)
	case s.branch != 0 && s.branch != in.branch:
		return underCondition(r.List, s)
	case keyword == "default-server":
		r.fallback, err = r.readParameters(s, 1, r.fallback)
	case s.isServer() && in != r.backend:
		return r.Errorf(s.line, "a server cannot be in a defaults section")
	case s.isServer():
		return r.readServers(s)
	}
	return err
}

func (r *backendReader) readOther(s statement) error {
	switch keyword, meant := s.words[0], spelling.Misspelling(s.words[0], vitalKeywords...); {
	case meant != "":
		return r.Errorf(s.line, "the keyword %+.64q is unknown; is %s meant?", keyword, meant)
	case !spelling.IsMadeOf(keyword, "_.-") || keyword[0] < 'a':
		return r.Errorf(s.line, "the keyword %+.64q is unknown", keyword)
	case keyword == "cookie" || keyword == "use-server" || keyword == "stick":
		r.Obstaclef(s.text(), "", s.line, "%s can send a request to a server other than its key's", keyword)
	case keyword == "load-server-state-from-file" && s.word(1) != "none":
		r.Noticef(s.line, "the saved state may give the servers other weights and states than these")
	}
	return nil
}

func (r *backendReader) readMethod(variables map[string][]string) error {
	balance, isSet := r.settings["balance"]
	switch method, _ := splitCall(balance.word(1)); {
	case !isSet:
		r.noRing("no balance line", false, r.backend.line, "%.64q has no balance line, so HAProxy does not place its requests by key", r.backend.word(1))
	case !slices.Contains([]string{"source", "uri", "url_param", "hash", "hdr", "rdp-cookie"}, method):
		r.noRing(balance.text(), false, balance.line, "balance %.64s does not place requests by key", method)
	case r.settings["mode"].word(1) == "tcp" && slices.Contains([]string{"uri", "url_param", "hdr"}, method):
		r.noRing("round robin", false, balance.line, "in mode tcp, balance %s does not place requests by key", method)
	default:
		if err := r.readKey(balance, variables); err != nil {
			return err
		}
	}
	if factor, isSet := r.settings["hash-balance-factor"]; isSet && factor.word(1) != "0" {
		r.Obstaclef(factor.text(), "layout", factor.line, "hash-balance-factor moves keys off busy servers, which a file cannot show")
	}
	return r.readHashType()
}

// noRing records an obstacle. The first of them names the method.
func (r *backendReader) noRing(setting string, isKeyed bool, line int, format string, args ...any) {
	if r.Method.IsRing() {
		r.Method = nodelist.Method{Text: setting, Keyed: isKeyed}
	}
	r.Obstaclef(setting, "layout", line, format, args...)
}

func (r *backendReader) readHashType() error {
	s := r.settings["hash-type"]
	switch method, function, modifier := s.word(1), s.word(2), s.word(3); {
	case s.words == nil || method == "map-based":
		r.noRing(cmp.Or(s.text(), "hash-type map-based"), true, cmp.Or(s.line, r.backend.line), "the hash-type of %.64q is map-based, and only consistent is reproduced", r.backend.word(1))
	case method != "consistent" || modifier != "" && modifier != "avalanche" || strings.Contains(function, "+"):
		return r.Errorf(s.line, "hash-type takes consistent or map-based, then a function and avalanche if need be")
	case function != "":
		r.UseHash(s.line, strings.TrimSuffix(function+"+"+modifier, "+"))
	}
	return nil
}
