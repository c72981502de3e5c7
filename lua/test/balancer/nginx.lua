-- Stands in for one nginx worker, with a clock and a timer that the test turns by hand. It offers only
-- the public API, so its pools have `structs = false`.

local ffi = require "ffi"

local _M = {}

local timers, request = {}, nil

local dict = {}
local dict_mt = { __index = dict }

function dict.get(self, key) return self.values[key] end
function dict.delete(self, key) self.values[key] = nil end
function dict.capacity() return 1e6 end
function dict.free_space() return 1e6 end

function dict.safe_set(self, key, value)
    self.values[key] = value
    return true
end

function dict.safe_add(self, key, value)
    if self.values[key] ~= nil then
        return false, "exists"
    end
    return self:safe_set(key, value)
end

function dict.incr(self, key, amount)
    self.values[key] = self.values[key] and self.values[key] + amount
    return self.values[key]
end

local function digest(text)
    local sum = 0
    for i = 1, #text do
        sum = (sum * 31 + text:byte(i)) % 2 ^ 32
    end
    return string.format("%032x", sum)
end

local ngx = {
    config = { subsystem = "http", nginx_configure = function() return "" end },
    worker = { pid = function() return 1 end, exiting = function() return false end },
    timer = { at = function(_, callback) timers[#timers + 1] = callback return true end },
    var = setmetatable({}, { __index = function(_, name) return _M.variables[name] end }),
    shared = {},
    ctx = {},
    now = function() return _M.time end,
    update_time = function() end,
    get_phase = function() return _M.phase end,
    log = function(_, ...) _M.log[#_M.log + 1] = table.concat{ ... } end,
    exit = function() end,
    md5 = digest,
}
rawset(_G, "ngx", ngx)

package.loaded["resty.core.base"] = { get_request = function() return ffi.cast("void *", request.number) end }
package.loaded["ngx.balancer"] = {
    get_last_failure = function() return request.has_failed and "failed" or nil, 502 end,
    set_more_tries = function(count) request.tries = count end,
    set_current_peer = function(host, port)
        request.sent_to[#request.sent_to + 1] = host .. ":" .. port
        return true
    end,
}

local numbers = 0


-- Runs the timers that are set.
function _M.tick()
    local due = timers
    timers, _M.phase = {}, "timer"
    for _, callback in ipairs(due) do
        callback(false)
    end
    _M.phase = "content"
end


function _M.reset()
    _M.time, _M.log, _M.variables = (_M.time or 1e9) + 1000, {}, {}
    _M.tick()
    ngx.shared.chash = setmetatable({ values = {} }, dict_mt)
end


-- Returns a pool. A node may be just a letter, which gets an address of its own.
function _M.pool(nodes, settings)
    numbers = numbers + 1
    local given = { dict = "chash", name = "pool " .. numbers, structs = false, nodes = {} }
    for name, value in pairs(settings or {}) do
        given[name] = value
    end
    for i, node in ipairs(nodes) do
        given.nodes[i] = type(node) == "table" and node or { name = node }
        given.nodes[i].address = given.nodes[i].address or "127.0.0.1:" .. i
    end
    return assert(require("chash.balancer").new(given))
end


-- Sends a request, whose attempts fail on the nodes in `failing`. Returns the names of the nodes that it
-- reached, a function that ends it, and the addresses.
function _M.begin(pool, key, failing)
    numbers = numbers + 1
    local own, names = { number = numbers, sent_to = {} }, {}
    request, _M.phase = own, "balancer"
    repeat
        own.tries = 0
        local name = pool:balance(key)
        names[#names + 1] = name
        own.has_failed = name and (failing or {})[name]
    until not own.has_failed or own.tries == 0
    _M.phase = "content"

    return table.concat(names, " "), function()
        request, _M.phase = own, "log"
        pool:log()
        _M.phase = "content"
    end, own.sent_to
end


function _M.send(pool, key, failing)
    local names, finish = _M.begin(pool, key, failing)
    finish()
    return names
end


-- Returns one field of every node's status.
function _M.column(pool, field)
    local cells = {}
    for i, node in ipairs(pool:status().nodes) do
        cells[i] = node[field]
    end
    return cells
end


return _M
