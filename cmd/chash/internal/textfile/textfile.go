// Package textfile reads text as people save it: UTF-8 or UTF-16, with any line ending. It refuses
// other encodings, since a misread name or key goes to another node.
package textfile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
)

// Error is a fault at a line of a file, or in the whole file if Line is 0.
type Error struct {
	File string
	Line int
	Err  error
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return fmt.Sprintf("%s: %v", e.File, e.Err)
	}
	return fmt.Sprintf("%s:%d: %v", e.File, e.Line, e.Err)
}

func (e *Error) Unwrap() error { return e.Err }

// ErrEncoding marks text in an encoding that is not read.
var ErrEncoding = errors.New("save it as UTF-8")

// ErrCodePage is the ErrEncoding of a line that is not UTF-8.
var ErrCodePage = fmt.Errorf("the line is not UTF-8, and may be in a legacy code page; %w", ErrEncoding)

// MaxLine is the limit on a line of keys or of a plain list, in bytes.
const MaxLine = 1 << 20

// Options tune a Lines.
type Options struct {
	Raw     bool // take the bytes between line feeds as they are
	Lenient bool // pass on lines that are not UTF-8, for a caller who checks the parts that it uses
	MaxLine int  // in bytes; MaxLine if 0
}

// Lines reads a file line by line, in constant memory.
type Lines struct {
	name    string
	options Options
	scanner *bufio.Scanner
	isUTF16 bool
	hasMark bool // of UTF-8
	number  int
	text    string
	err     error
}

// NewLines starts on a file, which messages call by name.
func NewLines(name string, source io.Reader, options Options) *Lines {
	if options.MaxLine == 0 {
		options.MaxLine = MaxLine
	}
	l := &Lines{name: name, options: options}
	split := splitAtAnyEnding
	if options.Raw {
		split = splitAtLineFeed
	} else {
		source = l.decode(source)
	}
	l.scanner = bufio.NewScanner(source)
	l.scanner.Buffer(make([]byte, 64<<10), options.MaxLine+len("\r\n"))
	l.scanner.Split(split)
	return l
}

// readStart reads no further than it must to tell the encoding, since a person may be typing.
func readStart(source io.Reader) (start []byte, err error) {
	buffer := make([]byte, 256)
	for err == nil && (len(start) < 2 || len(start) < 4 && (start[0] >= utf8.RuneSelf || start[0] == 0 || start[1] == 0)) {
		var count int
		count, err = source.Read(buffer)
		start = append(start, buffer[:count]...)
	}
	return start, err
}

func (l *Lines) decode(source io.Reader) io.Reader {
	start, err := readStart(source)
	if errors.Is(err, io.EOF) {
		source = strings.NewReader("")
	} else if err != nil {
		l.err = &Error{File: l.name, Err: err}
	}
	unmarked, hasMark := bytes.CutPrefix(start, []byte("\xEF\xBB\xBF"))
	source, l.hasMark = io.MultiReader(bytes.NewReader(unmarked), source), hasMark

	startsWith := func(mark string) bool { return bytes.HasPrefix(start, []byte(mark)) }
	order := unicode.LittleEndian
	switch {
	case startsWith("\xFF\xFE\x00\x00") || startsWith("\x00\x00\xFE\xFF"):
		l.err = &Error{File: l.name, Err: fmt.Errorf("the file is UTF-32; %w", ErrEncoding)}
	case startsWith("\xFF\xFE") || isWideASCII(start, 1):
		l.isUTF16 = true
	case startsWith("\xFE\xFF") || isWideASCII(start, 0):
		l.isUTF16, order = true, unicode.BigEndian
	}
	if l.isUTF16 {
		return unicode.UTF16(order, unicode.UseBOM).NewDecoder().Reader(source)
	}
	return source
}

// isWideASCII tells UTF-16 with no byte-order mark by a zero in one half of most pairs of bytes.
func isWideASCII(start []byte, zeroHalf int) bool {
	pairs, wide := len(start)/2, 0
	for i := range pairs {
		if start[2*i+zeroHalf] == 0 && start[2*i+1-zeroHalf] != 0 {
			wide++
		}
	}
	return wide >= 2 && 4*wide > 3*pairs
}

func splitAtLineFeed(data []byte, atEnd bool) (int, []byte, error) {
	if end := bytes.IndexByte(data, '\n'); end >= 0 {
		return end + 1, data[:end], nil
	}
	if atEnd && len(data) > 0 {
		return len(data), data, nil
	}
	return 0, nil, nil
}

func splitAtAnyEnding(data []byte, atEnd bool) (int, []byte, error) {
	// Searching a window at a time keeps a file with only one kind of ending from being quadratic.
	const window = 256
	for from := 0; from < len(data); from += window {
		part := data[from:min(from+window, len(data))]
		feed := bytes.IndexByte(part, '\n')
		if feed >= 0 {
			part = part[:feed]
		}
		switch end := from + bytes.IndexByte(part, '\r'); {
		case end >= from && end+1 < len(data) && data[end+1] == '\n':
			return end + 2, data[:end], nil
		case end >= from && (end+1 < len(data) || atEnd):
			return end + 1, data[:end], nil
		case end < from && feed >= 0:
			return from + feed + 1, data[:from+feed], nil
		}
	}
	return splitAtLineFeed(data, atEnd)
}

// Next moves to the next line. When it returns false, Err says whether the file simply ended.
func (l *Lines) Next() bool {
	if l.err != nil {
		return false
	}
	l.number++
	more := l.scanner.Scan()
	l.text = l.scanner.Text()
	switch err := l.scanner.Err(); {
	case errors.Is(err, bufio.ErrTooLong) || len(l.text) > l.options.MaxLine:
		l.err = l.Errorf("the line is over the limit of %d MiB", l.options.MaxLine>>20)
	case err != nil:
		l.err = &Error{File: l.name, Err: err}
	case l.options.Raw:
	case !l.options.Lenient && !utf8.ValidString(l.text):
		l.err = l.Errorf("%w", ErrCodePage)
	case strings.IndexByte(l.text, 0) >= 0:
		l.err = l.Errorf("the line holds a zero byte, so the file is binary or in another encoding; %w", ErrEncoding)
	case l.isUTF16 && strings.ContainsRune(l.text, utf8.RuneError):
		l.err = l.Errorf("the line is damaged UTF-16; %w", ErrEncoding)
	}
	return more && l.err == nil
}

// Text returns the line without its ending.
func (l *Lines) Text() string { return l.text }

// Converted reports whether the file has a byte-order mark or is UTF-16.
func (l *Lines) Converted() bool { return l.hasMark || l.isUTF16 }

// Err returns what stopped Next, if it was not the end of the file.
func (l *Lines) Err() error { return l.err }

// Errorf returns an error at the current line.
func (l *Lines) Errorf(format string, args ...any) error {
	return &Error{l.name, l.number, fmt.Errorf(format, args...)}
}
