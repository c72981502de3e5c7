//go:build !amd64 || purego

package hashes

// SumMurmur64B is Murmur64B for the usual lookup, which cannot afford an indirect call.
func SumMurmur64B(s string) uint64 { return plainMurmur64B(s) }
