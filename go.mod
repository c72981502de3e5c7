module github.com/chash/chash

go 1.26.0

require (
	github.com/twmb/murmur3 v1.2.2
	pgregory.net/rapid v1.3.0
)

require github.com/yuin/gopher-lua v1.1.2
