-- Watches attempts through nginx's variables, where structs.lua cannot: in `stream`, or in an nginx of
-- another build. It learns how a request's last attempt ended only from the log phase.

local ffi = require "ffi"
local address = require "chash.balancer.address"
local get_request = require("resty.core.base").get_request
local set_more_tries = require("ngx.balancer").set_more_tries

local var = ngx.var

local IS_STREAM = ngx.config.subsystem == "stream"

-- An attempt that has not failed by now is taken to have been answered, until it is known.
local SECONDS_TO_FAIL = 1

local uintptr_t = ffi.typeof("uintptr_t")
local weak_values = { __mode = "v" }

local _M = {}


-- ngx.ctx is lost on an internal redirect, so a chain belongs to the address of nginx's request.
function _M.connection()
    return tonumber(ffi.cast(uintptr_t, get_request()))
end


function _M.new()
    return setmetatable({}, weak_values)
end


-- nginx keeps each ngx.ctx alive until it frees the request, so one that has been collected marks a
-- request that is over. nginx adds tries up, so each attempt grants only the one after it.
function _M.start(watch, may_go_on)
    watch.context, watch.began_at = ngx.ctx, ngx.now()
    if may_go_on then
        set_more_tries(1)
    end
end


function _M.stop(watch)
    watch.context = nil
end


function _M.is_running()
    return true
end


function _M.is_over(watch, is_own_chain)
    watch.is_readable = is_own_chain
    return is_own_chain or not watch.context
end


function _M.is_answered(watch)
    return ngx.now() >= watch.began_at + SECONDS_TO_FAIL
end


-- Splits a variable such as $upstream_addr, which has an item for each attempt.
local function attempts(text)
    local items = {}
    for item in string.gmatch(string.gsub(text or "", " : ", ", ") .. ", ", "(.-), ") do
        items[#items + 1] = item
    end
    return items
end


-- Returns 502 or 504 if the last attempt on a peer ended with no answer.
function _M.failure(watch, peer)
    local times = watch.is_readable and var[IS_STREAM and "upstream_connect_time" or "upstream_header_time"]
    if not (times and string.find(times, "-", 1, true)) then
        return nil
    end
    local addresses = attempts(var.upstream_addr)
    for i = #addresses, 1, -1 do
        local parsed = address.parse(addresses[i])
        if parsed and parsed.endpoint == peer.endpoint then
            local status = tonumber(IS_STREAM and var.status or attempts(var.upstream_status)[i])
            return attempts(times)[i] == "-" and (status == 502 or status == 504) and status or nil
        end
    end
end


function _M.was_stale()
    return false
end


return _M
