// Package chashlua gives gopher-lua the modules chash, chash.shards and hashlib. It needs no cgo.
package chashlua

import (
	"bytes"
	"embed"

	lua "github.com/yuin/gopher-lua"
)

// These are the very files that LuaJIT loads. Only chash.core differs between the two.
//
//go:embed chash.lua chash/arguments.lua chash/shards.lua hashlib.lua
var sources embed.FS

// Preload lets scripts require the modules, which use the base, package, string, table and math
// libraries.
func Preload(state *lua.LState) {
	state.PreloadModule("chash.core", openCore)
	for module, file := range map[string]string{
		"chash":           "chash.lua",
		"chash.arguments": "chash/arguments.lua",
		"chash.shards":    "chash/shards.lua",
		"hashlib":         "hashlib.lua",
	} {
		state.PreloadModule(module, func(state *lua.LState) int { return runSource(state, file) })
	}
}

func runSource(state *lua.LState, file string) int {
	source, err := sources.ReadFile(file)
	if err != nil {
		state.RaiseError("%v", err)
	}
	chunk, err := state.Load(bytes.NewReader(source), file)
	if err != nil {
		state.RaiseError("%v", err)
	}
	state.Push(chunk)
	state.Call(0, 1)
	return 1
}
