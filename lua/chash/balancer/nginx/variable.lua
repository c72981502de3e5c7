-- Reads a variable where nginx keeps it. Making a Lua string of each key, and collecting it, would cost
-- more than the rest of a request's routing.

local ffi = require "ffi"
local get_request = require("resty.core.base").get_request

local C = ffi.C
local tonumber = tonumber

-- This is the function behind ngx.var.
ffi.cdef[[
int chash_ngx_var_get(void *request, const char *name, size_t name_length, char *scratch, int capture,
                      char **value, size_t *length, char **error) __asm__("ngx_http_lua_ffi_var_get");
]]

local LONGEST_NAME = 64

local scratch = ffi.new("char[?]", LONGEST_NAME)
local value = ffi.new("char *[1]")
local length = ffi.new("size_t[1]")

local _M = {}


---@param name string|integer
---@return chash.KeyReader? reader nil if only ngx.var can read it
function _M.reader(name)
    if ngx.config.subsystem ~= "http" or type(name) ~= "string" or #name > LONGEST_NAME then
        return nil
    end
    return function()
        if C.chash_ngx_var_get(get_request(), name, #name, scratch, 0, value, length, value) ~= 0 then
            return "", 0, false
        end
        local size = tonumber(length[0]) --[[@as integer]]
        return value[0], size, size > 0
    end
end


return _M
