-- Asks questions about a pointer without following it.

local ffi = require "ffi"

local C = ffi.C

ffi.cdef [[
int chash_socketpair(int family, int type, int protocol, int *ends) __asm__("socketpair");
ssize_t chash_write(int descriptor, const void *bytes, size_t size) __asm__("write");
int chash_close(int descriptor) __asm__("close");
int chash_dladdr(const void *address, void *info) __asm__("dladdr");
]]

local AF_UNIX, SOCK_STREAM = 1, 1

local _M = {}


-- The kernel answers a write from bad memory with an error, so a wrong guess at a pointer cannot fault.
-- A pipe would do, but systemd's filters can forbid those, and nginx itself needs socketpair.
---@param pointer ffi.cdata*
---@param type ffi.ctype*|string of what it should point to
---@return boolean
function _M.is_readable(pointer, type)
    local ends, size = ffi.new("int[2]"), ffi.sizeof(type)
    if pointer == nil or C.chash_socketpair(AF_UNIX, SOCK_STREAM, 0, ends) ~= 0 then
        return false
    end
    local written = C.chash_write(ends[1], pointer, size)
    C.chash_close(ends[0])
    C.chash_close(ends[1])
    return written == size
end


---Reports whether a pointer is into the program or a library, as a function's is.
---@param pointer ffi.cdata*
---@return boolean
function _M.is_in_program(pointer)
    return C.chash_dladdr(pointer, ffi.new("void *[4]")) ~= 0
end


return _M
