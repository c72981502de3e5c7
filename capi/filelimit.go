//go:build linux && linkname

package main

// This links only with -checklinkname=0, which make passes with the tag.
import _ "github.com/chash/chash/capi/internal/filelimit"
