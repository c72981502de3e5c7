-- The requests that a balancer has in flight, each with its current peer and those it has tried.
-- ngx.ctx is lost on an internal redirect, so they are kept by the address of nginx's request.

local ffi = require "ffi"
local address = require "chash.balancer.address"
local clear_tab = require "table.clear"
local get_request = require("resty.core.base").get_request

local cast = ffi.cast
local find = string.find
local pairs = pairs
local tonumber = tonumber
local now = ngx.now
local var = ngx.var

local uintptr_t = ffi.typeof("uintptr_t")

local _M = {}
local mt = { __index = _M }


function _M.new(peers, counts_loads)
    return setmetatable({
        peers = peers,
        counts_loads = counts_loads,
        by_address = {},
        contexts = setmetatable({}, { __mode = "v" }),
        sweep_at = 0,
    }, mt)
end


local function this_request()
    return tonumber(cast(uintptr_t, get_request()))
end


-- Splits a variable such as $upstream_addr, which has an item for each attempt.
local function attempts(text)
    local items = {}
    for item in string.gmatch(string.gsub(text or "", " : ", ", ") .. ", ", "(.-), ") do
        items[#items + 1] = item
    end
    return items
end


-- nginx tells a balancer nothing of its last attempt, so the variables must.
local function last_outcome(peer)
    local header_times = var.upstream_header_time
    if peer.fails == 0 and not (header_times and find(header_times, "-", 1, true)) then
        return nil
    end

    local addresses = attempts(var.upstream_addr)
    for i = #addresses, 1, -1 do
        local parsed = address.parse(addresses[i])
        if parsed and parsed.endpoint == peer.endpoint then
            if attempts(header_times)[i] ~= "-" then
                return "answered"
            end
            local status = attempts(var.upstream_status)[i]
            return (status == "502" or status == "504") and "failed" or nil
        end
    end
end


local function settle(self, request, outcome)
    if request.peer then
        self.peers:settle(request.peer, outcome)
        request.peer = nil
    end
end


local function forget(self, key, outcome)
    local request = self.by_address[key]
    settle(self, request, outcome)
    self.by_address[key] = nil
    if self.counts_loads then
        self.contexts[key] = nil
    end
    clear_tab(request.tried)
    self.spare, request.next_spare = request, self.spare
end


function _M.finish(self)
    local key = this_request()
    local request = self.by_address[key]
    if request then
        forget(self, key, request.peer and last_outcome(request.peer))
    end
end


-- Ends the requests that never reached log(), such as subrequests. nginx keeps each ngx.ctx alive
-- until it frees the request, so one that has been collected marks a request that is over.
function _M.sweep(self)
    if self.counts_loads then
        self.sweep_at = now() + 1
        for key in pairs(self.by_address) do
            if not self.contexts[key] then
                forget(self, key)
            end
        end
    end
end


-- Returns the running request's record. last_failure is nil on its first attempt.
function _M.next_attempt(self, last_failure)
    local key = this_request()
    local request = self.by_address[key]
    if request and last_failure then
        settle(self, request, last_failure == "failed" and "failed" or "answered")
        return request
    end
    if request then
        self:finish() -- from before a redirect, or from an earlier request at this address
    end

    if self.counts_loads then
        if now() >= self.sweep_at then
            self:sweep()
        end
        self.contexts[key] = ngx.ctx
    end
    request = self.spare or { tried = {} } -- reused, since garbage is much of what a request costs
    self.spare = request.next_spare
    self.by_address[key] = request
    return request
end


return _M
