package nginx

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// A directive is the words before a ';', '{' or '}'. At the end of the text, end is 0.
// A block of Lua is its last word.
type directive struct {
	words []string
	line  int
	end   byte
}

func (d directive) text() string { return strings.Join(d.words, " ") }

type lexer struct {
	text string
	line int
}

var (
	wordPattern = regexp.MustCompile(`(?s)^("(\\.|[^"\\])*"|'(\\.|[^'\\])*'|(\\.|\$\{|[^ \t\n;{}"'])(\\.|\$\{|[^ \t\n;{])*)`)
	// Braces inside these do not count in a Lua block.
	luaLongOpener  = regexp.MustCompile(`^(--)?\[(=*)\[`)
	luaShortTokens = regexp.MustCompile(`^(--.*|"(\\(?s:.)|[^"\\\n])*"|'(\\(?s:.)|[^'\\\n])*'|[^{}"'\[-]+|(?s:.))`)

	escapes = strings.NewReplacer(`\"`, `"`, `\'`, `'`, `\\`, `\`, `\t`, "\t", `\r`, "\r", `\n`, "\n")
)

func (x *lexer) take(length int) string {
	taken := x.text[:length]
	x.text, x.line = x.text[length:], x.line+strings.Count(taken, "\n")
	return taken
}

func (x *lexer) skipGap() {
	rest := strings.TrimLeft(x.text, " \t\n")
	for strings.HasPrefix(rest, "#") {
		_, rest, _ = strings.Cut(rest, "\n")
		rest = strings.TrimLeft(rest, " \t\n")
	}
	x.take(len(x.text) - len(rest))
}

func (x *lexer) next() (d directive, err error) {
	for {
		x.skipGap()
		if len(d.words) == 0 {
			d.line = x.line
		}
		if x.text == "" || x.text[0] == ';' || x.text[0] == '{' || x.text[0] == '}' {
			break
		}
		word := x.take(len(wordPattern.FindString(x.text)))
		if word == "" {
			return d, errors.New("a quote is not closed")
		}
		if word[0] == '"' || word[0] == '\'' {
			word = word[1 : len(word)-1]
			if x.text != "" && strings.IndexByte(" \t\n;{)", x.text[0]) < 0 {
				return d, errors.New("text follows a closing quote")
			}
		}
		d.words = append(d.words, escapes.Replace(word))
	}
	if x.text != "" {
		d.end = x.take(1)[0]
	}
	if len(d.words) > 0 && d.end != ';' && d.end != '{' {
		return d, errors.New("the directive does not end in a semicolon")
	}
	if len(d.words) == 0 && (d.end == ';' || d.end == '{') {
		return d, fmt.Errorf("a %c follows no directive", d.end)
	}
	if d.end == '{' && strings.HasSuffix(d.words[0], "_by_lua_block") {
		rest := x.text
		d.end, err = ';', x.skipLua()
		d.words = append(d.words, strings.Join(strings.Fields("{ "+rest[:len(rest)-len(x.text)]), " "))
	}
	return d, err
}

func (x *lexer) skipLua() error {
	for depth := 1; x.text != ""; {
		if opener := luaLongOpener.FindStringSubmatch(x.text); opener != nil {
			closer := "]" + opener[2] + "]"
			body, _, _ := strings.Cut(x.text, closer)
			x.take(min(len(body)+len(closer), len(x.text)))
			continue
		}
		switch x.take(len(luaShortTokens.FindString(x.text))) {
		case "{":
			depth++
		case "}":
			if depth--; depth == 0 {
				return nil
			}
		}
	}
	return errors.New("the Lua block is not closed")
}
