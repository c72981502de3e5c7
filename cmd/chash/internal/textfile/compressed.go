package textfile

import (
	"bufio"
	"compress/bzip2"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
)

// A packing is a form of compressed file, known by its first bytes.
type packing struct {
	name   string
	magic  string // ? stands for any byte
	unpack func(io.Reader) (io.Reader, error)
	tool   string // for a form that is not read
}

var packings = []packing{
	{name: "gzip", magic: "\x1f\x8b\x08", unpack: func(r io.Reader) (io.Reader, error) { return gzip.NewReader(r) }},
	{name: "bzip2", magic: "BZh?1AY&SY", unpack: func(r io.Reader) (io.Reader, error) { return bzip2.NewReader(r), nil }},
	{name: "xz", magic: "\xfd7zXZ\x00", tool: "xz -dc"},
	{name: "zstd", magic: "\x28\xb5\x2f\xfd", tool: "zstd -dc"},
	{name: "lz4", magic: "\x04\x22\x4d\x18", tool: "lz4 -dc"},
}

// Decompress returns what a file holds, whatever its name: its own bytes, unless it is compressed.
func Decompress(name string, file io.Reader) (io.Reader, error) {
	source := bufio.NewReader(file)
	for _, p := range packings {
		switch matches, err := startsWith(source, p.magic); {
		case errors.Is(err, io.EOF): // a terminal would wait again if it were asked again
			return io.LimitReader(source, int64(source.Buffered())), nil
		case err != nil:
			return nil, &Error{File: name, Err: err}
		case !matches:
		case p.unpack == nil:
			return nil, &Error{File: name, Err: fmt.Errorf("the file is compressed with %s, and only gzip and bzip2 are read; pipe it through %s, and name the file -", p.name, p.tool)}
		default:
			text, err := p.unpack(source)
			if err != nil {
				return nil, &Error{File: name, Err: p.explain(err)}
			}
			return unpacked{text, p}, nil
		}
	}
	return source, nil
}

// startsWith reads no further than the first byte that differs, since a person may be typing.
func startsWith(source *bufio.Reader, magic string) (bool, error) {
	for i := range len(magic) {
		start, err := source.Peek(i + 1)
		if err != nil || start[i] != magic[i] && magic[i] != '?' {
			return false, err
		}
	}
	return true, nil
}

func (p packing) explain(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("the %s file is cut short; is it still being written?", p.name)
	}
	return fmt.Errorf("cannot unpack the file: %w", err)
}

type unpacked struct {
	text io.Reader
	packing
}

func (u unpacked) Read(buffer []byte) (int, error) {
	count, err := u.text.Read(buffer)
	if err != nil && !errors.Is(err, io.EOF) {
		err = u.explain(err)
	}
	return count, err
}
