package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/chash/chash/cmd/chash/internal/display"
)

func (a *app) fieldFlag(cmd *cobra.Command) {
	cmd.Flags().Func("field", "take each key from the field of this `number`, counted from 1 as awk does", func(text string) (err error) {
		if a.field, err = strconv.Atoi(text); err != nil || a.field < 1 {
			return errors.New("write a whole number of 1 or more")
		}
		return nil
	})
}

// fieldOf splits a line at each tab if it has any, and else at runs of spaces. It takes off quotes
// that enclose the field, and returns nothing for the "-" that logs have for no value.
func fieldOf(line string, number int) string {
	separator := " "
	if strings.Contains(line, "\t") {
		separator = "\t"
	}
	for field := range strings.SplitSeq(line, separator) {
		if field != "" || separator == "\t" {
			number--
		}
		if number > 0 {
			continue
		}
		if len(field) >= 2 && field[0] == '"' && field[len(field)-1] == '"' {
			field = field[1 : len(field)-1]
		}
		if field == "-" {
			return ""
		}
		return field
	}
	return ""
}

// eachField is eachKey for a file whose keys may be in the field that --field names.
func (a *app) eachField(path string, visit func(key string) error) (count int, err error) {
	if a.field == 0 {
		return a.eachKey(path, false, visit)
	}
	lines, err := a.eachKey(path, false, func(line string) error {
		key := fieldOf(line, a.field)
		if key == "" {
			return nil
		}
		count++
		return visit(key)
	})
	if err == nil && count == 0 {
		err = fmt.Errorf("%s: no line has a key in field %d; tabs or spaces must separate the fields", fileName(path), a.field)
	} else if err == nil && count < lines {
		a.notice(fmt.Sprintf("%s: skipped %s where field %d is missing or is -", fileName(path), display.Count(lines-count, "line"), a.field))
	}
	return count, err
}
