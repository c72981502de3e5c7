// Package chash holds the project's version. The ring itself is in package ring.
package chash

import (
	_ "embed"
	"strings"
)

//go:embed VERSION
var version string

// Version returns the release number, which the Makefile reads from the same file.
func Version() string { return strings.TrimSpace(version) }
