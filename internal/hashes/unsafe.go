package hashes

import "unsafe"

// view spares a copy of the key. The hashes only read it.
func view(s string) []byte { return unsafe.Slice(unsafe.StringData(s), len(s)) }

// Text views bytes that stay unchanged while the string is in use.
func Text(data []byte) string { return unsafe.String(unsafe.SliceData(data), len(data)) }
