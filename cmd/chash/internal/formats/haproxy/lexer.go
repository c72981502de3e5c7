package haproxy

import (
	"errors"
	"strconv"
	"strings"
)

// splitWords splits a line as HAProxy does, but leaves environment variables as they are written.
func splitWords(line string) (words []string, err error) {
	var word []byte
	var quote byte
	inWord := false
	for i := 0; i < len(line) && (quote != 0 || line[i] != '#'); i++ {
		switch char := line[i]; {
		case char == '\\' && quote != '\'':
			char, length := unescape(line[i:])
			word, i = append(word, char), i+length-1
		case char == quote:
			quote = 0
		case quote == 0 && (char == '"' || char == '\''):
			quote = char
		case quote == 0 && strings.IndexByte(" \t\n\v\f", char) >= 0:
			if inWord {
				words = append(words, string(word))
			}
			word, inWord = word[:0], false
			continue
		default:
			word = append(word, char)
		}
		inWord = true
	}
	if quote != 0 {
		return nil, errors.New("a quote is not closed")
	}
	if inWord {
		words = append(words, string(word))
	}
	return words, nil
}

// unescape returns the byte that a backslash starts, and the length of its spelling.
func unescape(text string) (char byte, length int) {
	if len(text) >= 4 && text[1] == 'x' {
		if code, err := strconv.ParseUint(text[2:4], 16, 8); err == nil {
			return byte(code), 4
		}
	}
	if len(text) >= 2 {
		if at := strings.IndexByte(` #\'"$trn`, text[1]); at >= 0 {
			return " #\\'\"$\t\r\n"[at], 2
		}
	}
	return '\\', 1
}
