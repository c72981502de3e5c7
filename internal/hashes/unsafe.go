package hashes

import "unsafe"

// view spares a copy of the key. The hashes only read it.
func view(s string) []byte { return unsafe.Slice(unsafe.StringData(s), len(s)) }
