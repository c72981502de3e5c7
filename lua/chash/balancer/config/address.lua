-- Reads an address: an IP address, a host name or a unix socket.

local ffi = require "ffi"

local find = string.find
local match = string.match

ffi.cdef[[
int inet_pton(int family, const char *text, void *bytes);
const char *inet_ntop(int family, const void *bytes, char *text, unsigned int size);
]]

local AF_INET, AF_INET6 = 2, 10
local HTTP_PORT = 80
local LONGEST_SOCKET_PATH = 107
local LONGEST_NAME, LONGEST_LABEL = 253, 63

local bytes = ffi.new("char[16]")
local spelling = ffi.new("char[46]")

---@class chash.Address
---@field host string as nginx takes it: an IP address, a name or "unix:/path"
---@field port? integer
---@field endpoint string the same for any two spellings of one address
---@field ip? string
---@field dns_name? string

local _M = {}


---Returns an IP address in its usual spelling, with brackets for IPv6, or nil for any other text.
---@param text string
---@return string? ip, integer? family, string? bytes
function _M.ip(text)
    local is_ipv6 = find(text, ":", 1, true)
    local family = is_ipv6 and AF_INET6 or AF_INET
    if ffi.C.inet_pton(family, text, bytes) ~= 1 then
        return nil
    end
    local usual = ffi.string(ffi.C.inet_ntop(family, bytes, spelling, ffi.sizeof(spelling)))
    return is_ipv6 and "[" .. usual .. "]" or usual, family, ffi.string(bytes, is_ipv6 and 16 or 4)
end


---A last label of digits is a mistyped IP address.
---@param text string
---@return boolean
function _M.is_name(text)
    local dotted = "." .. match(text, "^(.-)%.?$") .. "."
    return #dotted <= LONGEST_NAME + 2 and not (find(dotted, "[^%w_.-]") or find(dotted, "%.%.")
           or find(dotted, "%.%d+%.$") or find(dotted, string.rep("[^.]", LONGEST_LABEL + 1)))
end


local function parse_socket(path)
    if path == "" or #path > LONGEST_SOCKET_PATH then
        return nil, "a unix socket's path must be 1 to " .. LONGEST_SOCKET_PATH .. " bytes"
    end
    return { host = "unix:" .. path, endpoint = "unix:" .. path }
end


---@param text string
---@param default_port? integer
---@return chash.Address?, string? error
function _M.parse(text, default_port)
    if find(text, "%c") then
        return nil, "it holds a control character"
    end
    if text:sub(1, 5):lower() == "unix:" then
        return parse_socket(text:sub(6))
    end

    local host, rest = match(text, "^%[(.*:.*)%](.*)$")
    if not host then
        if find(text, ":.*:") then
            return nil, "an IPv6 address needs brackets, as in [::1]:80"
        end
        host, rest = match(text, "^([^:]*)(.*)$")
    end
    local ip = _M.ip(host)
    if not (ip or _M.is_name(host)) then
        return nil, "it is no IP address, host name or unix socket"
    end

    local port = rest == "" and (default_port or HTTP_PORT) or tonumber(match(rest, "^:(%d+)$") or "0")
    if port < 1 or port > 65535 then
        return nil, "its port must be from 1 to 65535"
    end
    host = ip or host:lower()
    return { host = host, port = port, endpoint = host .. ":" .. port, ip = ip, dns_name = not ip and host or nil }
end


return _M
