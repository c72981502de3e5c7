-- Asks the system about pointers, so that a wrong guess at one cannot fault.

local ffi = require "ffi"

local C = ffi.C

-- The names are private, since other modules declare these functions with types of their own.
ffi.cdef[[
int chash_pipe(int *ends) __asm__("pipe");
ssize_t chash_write(int descriptor, const void *bytes, size_t size) __asm__("write");
int chash_close(int descriptor) __asm__("close");
int chash_dladdr(const void *address, void *info) __asm__("dladdr");
]]

local _M = {}


-- The kernel answers a write from bad memory with an error. The size must fit a pipe.
function _M.is_readable(pointer, size)
    local ends = ffi.new("int[2]")
    if C.chash_pipe(ends) ~= 0 then
        return false
    end
    local written = C.chash_write(ends[1], pointer, size)
    C.chash_close(ends[0])
    C.chash_close(ends[1])
    return written == size
end


-- Reports whether a pointer is into the program or a library, as a function's is.
function _M.is_in_program(pointer)
    return C.chash_dladdr(pointer, ffi.new("void *[4]")) ~= 0
end


return _M
