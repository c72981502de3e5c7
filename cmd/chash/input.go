package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/term"

	"github.com/chash/chash/cmd/chash/internal/display"
	"github.com/chash/chash/cmd/chash/internal/textfile"
)

// A source is a file that is being read, and unpacked if it is compressed.
type source struct {
	io.Reader
	name  string
	file  *meter
	close func()
}

// A meter counts the bytes of a file as it is stored.
type meter struct {
	reader     io.Reader
	size, read int64 // size is 0 when it is not known
	isTerminal bool
	beforeRead func() error
}

func (m *meter) Read(buffer []byte) (int, error) {
	if err := m.beforeRead(); err != nil {
		return 0, err
	}
	count, err := m.reader.Read(buffer)
	m.read += int64(count)
	return count, err
}

func (m *meter) describe(keys int) string {
	if m.size == 0 {
		return display.Count(keys, "key")
	}
	return fmt.Sprintf("%s, %d%%", display.Count(keys, "key"), min(100, 100*m.read/m.size))
}

func fileName(path string) string {
	if path == "-" {
		return "standard input"
	}
	return path
}

func (a *app) open(path string) (s *source, err error) {
	// Answers go out before each read, which may wait for a person or a slow pipe.
	m := &meter{reader: a.stdin, beforeRead: a.stdout.Flush}
	s = &source{name: fileName(path), file: m, close: func() {}}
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
		m.reader, s.close = file, func() { _ = file.Close() } // it was only read
	}
	if file, isFile := m.reader.(*os.File); isFile {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			m.size = info.Size()
		}
		m.isTerminal = term.IsTerminal(int(file.Fd()))
	}
	// Nothing is drawn over what a person types: keys, or a password for the program that feeds the pipe.
	end, closeFile := a.progress.begin(""), s.close
	s.close = func() {
		end()
		closeFile()
	}
	if s.Reader, err = textfile.Decompress(s.name, m); err != nil {
		s.close()
		return nil, err
	}
	if !m.isTerminal {
		a.progress.update("reading " + filepath.Base(s.name))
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
	isQuiet := s.file.isTerminal || visitPrints && a.terminals.stdout
	if isQuiet {
		a.progress.update("")
	}

	lines := textfile.NewLines(s.name, s, textfile.Options{Raw: a.raw})
	for count, warned := 1, a.raw || a.field > 0; lines.Next(); count++ {
		line := lines.Text()
		if !warned && line != "" && (line[0] == ' ' || line[len(line)-1] == ' ') {
			warned = true
			a.notice(lines.Errorf("the line starts or ends with a space, and spaces count as part of a key").Error())
		}
		if err := visit(line); err != nil {
			return err
		}
		if count%(1<<14) == 0 && !isQuiet {
			a.progress.update(s.file.describe(count))
		}
	}
	if errors.Is(lines.Err(), textfile.ErrEncoding) {
		return fmt.Errorf("%w, or pass --raw to take its bytes as they are", lines.Err())
	}
	return lines.Err()
}

func (a *app) isBlank(line string) bool {
	return line == "" || !a.raw && line[0] <= ' ' && strings.Trim(line, " \t") == ""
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
		err = fmt.Errorf("%s: the file holds no keys", fileName(path))
	}
	return count, err
}
