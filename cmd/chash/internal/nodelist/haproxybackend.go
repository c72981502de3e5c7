package nodelist

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

var (
	// Each of these takes the place of an earlier one.
	haproxySettings = []string{"balance", "hash-type", "hash-balance-factor"}
	haproxyPlacing  = append([]string{"server", "server-template", "default-server"}, haproxySettings...)
	haproxyVital    = append([]string{"backend", "listen"}, haproxyPlacing...) // a slip in one would go unnoticed
	hashingBalance  = regexp.MustCompile(`^(uri|url_param|hash|hdr\(.+\)|rdp-cookie(\(.+\))?)$`)
)

type backendReader struct {
	*List
	backend  *section
	settings map[string]statement
	fallback serverSettings // what default-server has set so far
}

func (l *List) readBackend(backend *section) error {
	var sections []*section
	for s := backend; s != nil; s = s.defaults {
		switch {
		case s.lacks != "":
			return l.errorf(s.line, "no defaults section above this line is named %.64q", s.lacks)
		case s.branch != 0 && s.branch != backend.branch:
			return l.underCondition(s.statement)
		}
		sections = append(sections, s)
	}
	r := backendReader{List: l, backend: backend, settings: map[string]statement{}, fallback: serverSettings{weight: 1}}
	for _, section := range slices.Backward(sections) {
		for _, s := range section.statements {
			if err := r.read(s, section); err != nil {
				return err
			}
		}
	}
	r.checkBalance()
	return r.readHashType()
}

func (l *List) underCondition(s statement) error {
	return l.errorf(s.line, "%s depends on the condition of line %d, which only HAProxy can settle; keep just the branch in force", s.words[0], s.branch)
}

func (r *backendReader) read(s statement, in *section) (err error) {
	switch keyword := s.words[0]; {
	case !slices.Contains(haproxyPlacing, keyword):
		return r.readOther(s)
	case s.branch != 0 && s.branch != in.branch:
		return r.underCondition(s)
	case keyword == "default-server":
		r.fallback, err = r.readParameters(s, 1, r.fallback)
	case s.isServer() && in != r.backend:
		return r.errorf(s.line, "a server cannot be in a defaults section")
	case s.isServer():
		return r.readServers(s)
	default:
		r.settings[keyword] = s
	}
	return err
}

func (r *backendReader) readOther(s statement) error {
	switch keyword, meant := s.words[0], misspelling(s.words[0], haproxyVital...); {
	case meant != "":
		return r.errorf(s.line, "the keyword %+.64q is unknown; is %s meant?", keyword, meant)
	case !haproxyKeyword.MatchString(keyword):
		return r.errorf(s.line, "the keyword %+.64q is unknown", keyword)
	case keyword == "cookie" || keyword == "use-server" || keyword == "stick":
		r.noticeOncef(keyword, s.line, "%s can send a request to a server other than its key's", keyword)
	case keyword == "load-server-state-from-file" && s.word(1) != "none":
		r.noticef(s.line, "the saved state may give the servers other weights and states than these")
	}
	return nil
}

func (r *backendReader) checkBalance() {
	balance, isSet := r.settings["balance"]
	has := func(word string) bool { return slices.Contains(balance.words, word) }
	switch method := balance.word(1); {
	case !isSet:
		r.obstaclef("layout", r.backend.line, "%.64q has no balance line, so HAProxy does not place its requests by key", r.backend.word(1))
	case method == "source":
		r.obstaclef("layout", balance.line, "balance source hashes addresses by a rule that is not reproduced")
	case !hashingBalance.MatchString(method):
		r.obstaclef("layout", balance.line, "balance %.64s does not place requests by key", method)
	case method == "uri" && (!has("whole") || has("len") || has("depth")) || has("use_domain_only"):
		r.noticef(balance.line, "HAProxy hashes only a part of each URI or header here, so give that part as the key")
	}
	if factor, isSet := r.settings["hash-balance-factor"]; isSet && factor.word(1) != "0" {
		r.obstaclef("layout", factor.line, "hash-balance-factor moves keys off busy servers, which a file cannot show")
	}
}

func (r *backendReader) readHashType() error {
	s := r.settings["hash-type"]
	switch method, function, modifier := s.word(1), s.word(2), s.word(3); {
	case s.words == nil || method == "map-based":
		r.obstaclef("layout", cmp.Or(s.line, r.backend.line), "the hash-type of %.64q is map-based, and only consistent is reproduced", r.backend.word(1))
	case method != "consistent" || modifier != "" && modifier != "avalanche" || strings.Contains(function, "+"):
		return r.errorf(s.line, "hash-type takes consistent or map-based, then a function and avalanche if need be")
	case function != "":
		r.useHash(s.line, strings.TrimSuffix(function+"+"+modifier, "+"))
	}
	return nil
}
