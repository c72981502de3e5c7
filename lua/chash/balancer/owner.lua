-- Finds the id of the node that owns a key, whether or not it is down. An empty key, or a ring with no
-- points, gives a negative number.

local ffi = require "ffi"
local library = require "chash.library"
local get_request = require("resty.core.base").get_request

local C = ffi.C

-- This is the function behind ngx.var.
ffi.cdef[[
int chash_ngx_var_get(void *request, const char *name, size_t name_length, char *scratch, int capture,
                      char **value, size_t *length, char **error) __asm__("ngx_http_lua_ffi_var_get");
]]

local NONE = -1
local LONGEST_NAME = 64

local scratch = ffi.new("char[?]", LONGEST_NAME)
local value = ffi.new("char *[1]")
local length = ffi.new("size_t[1]")
local index = ffi.new("int[1]")

local _M = {}


-- chash_get is the faster, but passes over nodes that are down.
local function find(peers, key, key_length)
    if key_length == 0 then
        return NONE
    elseif peers.unusable == 0 then
        return (library.chash_get(peers.core.box[0], key, key_length))
    end
    return (library.chash_locate(peers.core.box[0], key, key_length, index))
end


function _M.of_key(peers, key)
    return (find(peers, key, #key))
end


function _M.can_read(variable)
    return ngx.config.subsystem == "http" and type(variable) == "string" and #variable <= LONGEST_NAME
end


-- Hashes a variable where nginx keeps it. Making a Lua string of each key, and collecting it, would
-- cost more than the rest of a request's routing.
function _M.of_variable(peers, name)
    if C.chash_ngx_var_get(get_request(), name, #name, scratch, 0, value, length, value) ~= 0 then
        return NONE
    end
    return (find(peers, value[0], length[0]))
end


return _M
