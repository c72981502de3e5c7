// Command embedded runs a Lua script that uses a ring, inside a Go program with no cgo.
package main

import (
	"log"

	lua "github.com/yuin/gopher-lua"

	chashlua "github.com/chash/chash/lua"
)

const script = `
local ring = assert(require("chash").new{ nodes = { "cache-a", "cache-b", "cache-c" } })
for user = 1, 5 do
    print("user:" .. user .. " -> " .. ring:get("user:" .. user))
end
`

func main() {
	state := lua.NewState()
	chashlua.Preload(state)
	err := state.DoString(script)
	state.Close()
	if err != nil {
		log.Fatal(err)
	}
}
