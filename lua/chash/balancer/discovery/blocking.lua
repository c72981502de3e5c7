-- Blocking sockets with the methods that lua-resty-dns uses, since nginx has no cosockets at start-up.

local ffi = require "ffi"
local address = require "chash.balancer.config.address"

local C = ffi.C

-- The names are private, since other modules declare these functions with types of their own.
ffi.cdef[[
int chash_socket(int family, int type, int protocol) __asm__("socket");
int chash_setsockopt(int socket, int level, int name, const void *value, unsigned size) __asm__("setsockopt");
int chash_connect(int socket, const void *address, unsigned size) __asm__("connect");
ssize_t chash_send(int socket, const void *bytes, size_t size, int flags) __asm__("send");
ssize_t chash_recv(int socket, void *bytes, size_t size, int flags) __asm__("recv");
int chash_close(int socket) __asm__("close");
const char *chash_strerror(int number) __asm__("strerror");
]]

local SOCK_STREAM, SOCK_DGRAM = 1, 2
local SOL_SOCKET, SO_RCVTIMEO, SO_SNDTIMEO = 1, 20, 21
local MSG_WAITALL, MSG_NOSIGNAL = 0x100, 0x4000
local EAGAIN, EINPROGRESS = 11, 115

local socket = {}
local socket_mt = { __index = socket }

---@class chash.BlockingSockets
---@field private deadline number
---@field private opened table[]
local _M = {}
local mt = { __index = _M }


local function failure()
    local number = ffi.errno()
    return nil, (number == EAGAIN or number == EINPROGRESS) and "timeout" or ffi.string(C.chash_strerror(number))
end


-- Bounds the next call by the socket's timeout and the deadline. Returns false if no time is left.
local function limit(self)
    ngx.update_time()
    local seconds = math.min(self.seconds, self.deadline - ngx.now())
    if seconds < 0.001 then
        return false
    end
    local timeval = ffi.new("long[2]", seconds, seconds % 1 * 1e6)
    C.chash_setsockopt(self.descriptor, SOL_SOCKET, SO_RCVTIMEO, timeval, ffi.sizeof(timeval))
    C.chash_setsockopt(self.descriptor, SOL_SOCKET, SO_SNDTIMEO, timeval, ffi.sizeof(timeval))
    return true
end


function socket.settimeout(self, milliseconds)
    self.seconds = milliseconds / 1000
end


function socket.connect(self, host, port)
    local _, family, bytes = address.ip(string.match(host, "^%[?(.-)%]?$"))
    local sockaddr = string.char(family, 0, math.floor(port / 256), port % 256)
                     .. (#bytes == 4 and bytes .. string.rep("\0", 8) or "\0\0\0\0" .. bytes .. "\0\0\0\0")
    self:close()
    self.descriptor = C.chash_socket(family, self.type, 0)
    if self.descriptor >= 0 and not limit(self) then
        return nil, "timeout"
    elseif self.descriptor < 0 or C.chash_connect(self.descriptor, sockaddr, #sockaddr) < 0 then
        return failure()
    end
    return true
end
socket.setpeername = socket.connect


function socket.send(self, parts)
    local bytes = table.concat(parts)
    if not limit(self) then
        return nil, "timeout"
    elseif C.chash_send(self.descriptor, bytes, #bytes, MSG_NOSIGNAL) < 0 then
        return failure()
    end
    return #bytes
end


function socket.receive(self, size)
    if not limit(self) then
        return nil, "timeout"
    end
    local buffer = ffi.new("char[?]", size)
    local count = C.chash_recv(self.descriptor, buffer, size, MSG_WAITALL)
    if count < 0 then
        return failure()
    end
    return ffi.string(buffer, count)
end


function socket.close(self)
    if self.descriptor >= 0 then
        C.chash_close(self.descriptor)
        self.descriptor = -1
    end
    return true
end


---@param deadline number
---@return chash.BlockingSockets
function _M.new(deadline)
    return setmetatable({ deadline = deadline, opened = {} }, mt)
end


---Returns a private copy of a module, in which ngx.socket makes these sockets.
---@param module_name string
---@return table
function _M.load(self, module_name)
    local function maker(socket_type)
        return function()
            local made = { type = socket_type, descriptor = -1, seconds = math.huge, deadline = self.deadline }
            self.opened[#self.opened + 1] = made
            return setmetatable(made, socket_mt)
        end
    end
    local own_ngx = setmetatable({ socket = { udp = maker(SOCK_DGRAM), tcp = maker(SOCK_STREAM) } }, { __index = ngx })
    local chunk = assert(loadfile(assert(package.searchpath(module_name, package.path))))
    return setfenv(chunk, setmetatable({ ngx = own_ngx }, { __index = _G }))()
end


function _M.close(self)
    for _, opened in ipairs(self.opened) do
        opened:close()
    end
end


return _M
