package tables

import (
	"errors"
	"regexp"
	"strings"
)

// A spreadsheet writes these where a formula fails. They are not comments.
var formulaError = regexp.MustCompile(`^#(N/A|NAME\?|(DIV/0|NULL|NUM|REF|SPILL|VALUE)!)`)

// A cell is one field of a plain list's line.
type cell struct {
	text   string
	quoted bool
}

// A dialect is what a header tells about the rows below it.
type dialect struct {
	separator  byte // it comes before the others
	everyTab   bool // a run of tabs does not count as one
	noComments bool
}

// splitCells cuts a line at its tabs, or else its semicolons, or else its commas, or else its
// spaces. So a name may hold spaces where one of the others sets off its weight.
func splitCells(line string, d dialect) (cells []cell, separator byte, err error) {
	outside, err := maskQuotes(line, d.noComments)
	if err != nil {
		return nil, 0, err
	}
	blanks := " \t"
	if d.everyTab {
		blanks = " "
	}
	start := len(outside) - len(strings.TrimLeft(outside, blanks))
	outside = strings.Trim(outside, blanks)
	line = line[start:][:len(outside)]

	separator = ' '
	for _, candidate := range []byte(",;\t") {
		if strings.IndexByte(outside, candidate) >= 0 {
			separator = candidate
		}
	}
	if separator == '\t' && !d.everyTab && (strings.Contains(outside, ",\t") || strings.Contains(outside, ";\t")) {
		separator = outside[strings.IndexAny(outside, ",;")] // the tabs only line up the columns
	}
	if d.separator > ' ' && strings.IndexByte(outside, d.separator) >= 0 {
		separator = d.separator
	}
	for part := range strings.SplitSeq(outside, string(separator)) {
		text := strings.Trim(line[:len(part)], " \t")
		line = line[min(len(part)+1, len(line)):]
		if text == "" && (separator == ' ' || separator == '\t' && !d.everyTab) {
			continue
		}
		next, err := unquote(text)
		if err != nil {
			return nil, 0, err
		}
		cells = append(cells, next)
	}
	for len(cells) > 1 && cells[len(cells)-1].text == "" {
		cells = cells[:len(cells)-1]
	}
	return cells, separator, nil
}

// maskQuotes returns the line up to its comment, with each quoted stretch blotted out.
func maskQuotes(line string, noComments bool) (string, error) {
	masked := []byte(line)
	for i := 0; i < len(line); i++ {
		opens := i == 0 || strings.IndexByte(" \t,;", line[i-1]) >= 0
		switch char := line[i]; {
		case opens && !noComments && (char == '#' && !formulaError.MatchString(line[i:]) || strings.HasPrefix(line[i:], "//")):
			return string(masked[:i]), nil
		case (char == '"' || char == '\'') && opens:
			end := closingQuote(line, i)
			if end < 0 {
				return "", errors.New("a quote is not closed; if a cell spans lines, pass --format csv")
			}
			for ; i < end; i++ {
				masked[i] = '_'
			}
		}
	}
	return string(masked), nil
}

// closingQuote passes over doubled quotes, each of which stands for one.
func closingQuote(text string, opening int) int {
	for i := opening + 1; i < len(text); i++ {
		if text[i] == text[opening] {
			if i++; i == len(text) || text[i] != text[opening] {
				return i - 1
			}
		}
	}
	return -1
}

func unquote(text string) (cell, error) {
	if text == "" || text[0] != '"' && text[0] != '\'' {
		return cell{text: text}, nil
	}
	if closingQuote(text, 0) != len(text)-1 {
		return cell{}, errors.New("text follows a closing quote")
	}
	return cell{strings.ReplaceAll(text[1:len(text)-1], text[:1]+text[:1], text[:1]), true}, nil
}
