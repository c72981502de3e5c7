-- Reads a node's address as set_current_peer needs it: an IP address or a unix socket.

local ffi = require "ffi"

local find = string.find
local match = string.match

ffi.cdef "int inet_pton(int family, const char *text, void *bytes);"

local AF_INET, AF_INET6 = 2, 10
local LONGEST_SOCKET_PATH = 107

local bytes = ffi.new("char[16]")

local _M = {}


local function parse_socket(path)
    if path == "" or #path > LONGEST_SOCKET_PATH then
        return nil, "a unix socket's path must be 1 to " .. LONGEST_SOCKET_PATH .. " bytes"
    end
    return { host = "unix:" .. path, endpoint = "unix:" .. path }
end


-- Returns { host, port, endpoint }. Two spellings of one address have the same endpoint.
function _M.parse(text)
    if find(text, "%c") then
        return nil, "it holds a control character"
    end
    if text:sub(1, 5):lower() == "unix:" then
        return parse_socket(text:sub(6))
    end

    local family, size = AF_INET6, 16
    local ip, rest = match(text, "^%[(.*)%](.*)$")
    if not ip then
        if find(text, ":.*:") then
            return nil, "an IPv6 address needs brackets, as in [::1]:80"
        end
        family, size = AF_INET, 4
        ip, rest = match(text, "^([^:]*)(.*)$")
    end
    if ffi.C.inet_pton(family, ip, bytes) ~= 1 then
        return nil, "set_current_peer needs an IP address or a unix socket, and cannot resolve a host name; "
                    .. "resolve it first, and keep the host name as the node's name"
    end

    local port = rest == "" and 80 or tonumber(match(rest, "^:(%d+)$") or "0")
    if port < 1 or port > 65535 then
        return nil, "its port must be from 1 to 65535"
    end
    return {
        host = family == AF_INET6 and "[" .. ip .. "]" or ip,
        port = port,
        endpoint = port .. " " .. ffi.string(bytes, size),
    }
end


return _M
