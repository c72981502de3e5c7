package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/chash/chash/cmd/chash/internal/textfile"
)

// A source is a file that is being read.
type source struct {
	reader     io.Reader
	name       string
	size, read int64 // size is 0 when it is not known
	beforeRead func() error
	close      func()
}

func (s *source) Read(buffer []byte) (int, error) {
	if err := s.beforeRead(); err != nil {
		return 0, err
	}
	count, err := s.reader.Read(buffer)
	s.read += int64(count)
	return count, err
}

func fileName(path string) string {
	if path == "-" {
		return "standard input"
	}
	return path
}

func (a *app) open(path string) (*source, error) {
	// Answers go out before each read, which may wait for a person or a slow pipe.
	s := &source{reader: a.stdin, name: fileName(path), beforeRead: a.stdout.Flush, close: func() {}}
	if path == "-" {
		if a.stdinTaken {
			return nil, errors.New("standard input cannot serve as two files; name one of them")
		}
		a.stdinTaken = true
	} else {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		s.reader, s.close = file, func() { _ = file.Close() } // it was only read
	}
	if file, isFile := s.reader.(*os.File); isFile {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			s.size = info.Size()
		}
	}
	return s, nil
}

// eachLine streams a file of keys. It shows progress unless visit prints to the same terminal.
func (a *app) eachLine(path string, visitPrints bool, visit func(line string) error) error {
	s, err := a.open(path)
	if err != nil {
		return err
	}
	defer s.close()
	meter := a.newProgress(s, visitPrints)
	defer meter.clear()

	lines := textfile.NewLines(s.name, s, textfile.Options{Raw: a.raw})
	for warned := a.raw; lines.Next(); {
		line := lines.Text()
		if !warned && line != "" && (line[0] == ' ' || line[len(line)-1] == ' ') {
			warned = true
			a.notice(lines.Errorf("the line starts or ends with a space, and spaces count as part of a key").Error())
		}
		if err := visit(line); err != nil {
			return err
		}
		meter.count()
	}
	if errors.Is(lines.Err(), textfile.ErrEncoding) {
		return fmt.Errorf("%w, or pass --raw to take its bytes as they are", lines.Err())
	}
	return lines.Err()
}

func (a *app) isBlank(line string) bool {
	return line == "" || !a.raw && strings.Trim(line, " \t") == ""
}

// eachKey is eachLine without the blank lines. It fails if that leaves none.
func (a *app) eachKey(path string, visitPrints bool, visit func(key string) error) (count int, err error) {
	err = a.eachLine(path, visitPrints, func(line string) error {
		if a.isBlank(line) {
			return nil
		}
		count++
		return visit(line)
	})
	if err == nil && count == 0 {
		err = fmt.Errorf("%s: the file holds no keys", path)
	}
	return count, err
}
