package = "chash"
version = "dev-1"
source = { url = "git+https://github.com/chash/chash.git" }
description = {
    summary = "Consistent hashing for LuaJIT and OpenResty",
    detailed = "Needs LuaJIT 2.1 to run and, from a checkout, Go and gcc to build.",
    license = "MIT",
}
supported_platforms = { "linux" }
dependencies = { "lua == 5.1" }
build = {
    type = "make",
    build_target = "library",
    install_target = "install-rock",
    build_variables = { CFLAGS = "$(CFLAGS)" },
    install_variables = { LUA_DIR = "$(LUADIR)", LUA_LIBDIR = "$(LIBDIR)" },
}
