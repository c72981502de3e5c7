package hashes

import (
	"math/rand/v2"
	"os"
	"syscall"
	"testing"
)

func TestTheVectorHashEqualsThePlainOneBesideUnmappedPages(t *testing.T) {
	size := os.Getpagesize()
	pages, err := syscall.Mmap(-1, 0, 3*size, syscall.PROT_NONE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
	if err == nil {
		err = syscall.Mprotect(pages[size:2*size], syscall.PROT_READ|syscall.PROT_WRITE)
	}
	if err != nil {
		t.Fatal(err)
	}
	page := pages[size : 2*size]
	_, _ = rand.NewChaCha8([32]byte{}).Read(page) // it never fails
	for length := 0; length <= 300; length++ {
		for gap := range 64 {
			for _, key := range []string{Text(page[gap:][:length]), Text(page[size-gap-length : size-gap])} {
				if got, want := SumMurmur64B(key), plainMurmur64B(key); got != want {
					t.Fatalf("%q hashes to %x, want %x", key, got, want)
				}
			}
		}
	}
}
