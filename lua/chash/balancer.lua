-- Routes an nginx upstream by a ring. This file has the public methods, and wires the parts together;
-- docs/architecture.md has their map, and docs/openresty.md is the manual.

local active = require "chash.balancer.health.active"
local choice = require "chash.balancer.request.choice"
local counters = require "chash.balancer.shared.counters"
local dict = require "chash.balancer.shared.dict"
local in_flight = require "chash.balancer.request.in_flight"
local keys = require "chash.balancer.request.key"
local list = require "chash.balancer.members.list"
local loads = require "chash.balancer.pool.loads"
local metrics = require "chash.balancer.stats.metrics"
local passive = require "chash.balancer.health.passive"
local pools = require "chash.balancer.pool.pool"
local resolver = require "chash.balancer.discovery.resolver"
local settings = require "chash.balancer.config.settings"
local slow_start = require "chash.balancer.health.slow_start"
local status = require "chash.balancer.stats.status"
local sync = require "chash.balancer.sync"
local timer = require "chash.balancer.timer"
local begin_attempt = require("chash.balancer.request.attempt").begin
local key_text = require("chash.arguments").key_text
local read_list = sync.read_list

-- A worker that has had this many requests since the timer's last tick leaves its upkeep to the timer.
local BUSY = 256

-- How many running requests a request looks at, beside those that it finds to be over.
local LOOKS = 4

-- lua-nginx-module 0.10.27. Those before it drop a peer's host without a word.
local FIRST_VERSION_WITH_SNI = 10027

---@class chash.Balancer
---@field settings chash.Settings
---@field key chash.Key
---@field logger chash.Log
---@field dict chash.Dict
---@field counters chash.Counters
---@field pool chash.Pool
---@field loads chash.Loads|false
---@field resolver chash.Resolver
---@field slow_start chash.SlowStart|false
---@field passive chash.Passive
---@field active chash.Active|false
---@field choice chash.Choice
---@field in_flight chash.InFlight
---@field sync chash.Sync
---@field is_started boolean
---@field recent_requests integer since the timer's last tick
local _M = {}
local mt = { __index = _M }


local function wire(self, given)
    local err
    self.settings, err = settings.read(given)
    if not err then
        self.key, err = keys.new(self.settings)
    end
    if not err then
        self.dict, err = dict.open(self.settings)
    end
    if not err then
        self.loads, err = loads.new(self.settings, self.dict.log)
    end
    if not err then
        self.pool, err = pools.new(self.settings)
    end
    if err then
        return err
    end

    self.logger = self.dict.log
    self.counters = counters.new(self.dict)
    self.resolver = resolver.new(self.dict, self.settings)
    self.slow_start = self.settings.slow_start > 0 and slow_start.new(self.dict, self.settings)
    self.passive = passive.new(self)
    self.active = self.settings.check ~= nil and active.new(self)
    self.choice = choice.new(self)
    self.in_flight = in_flight.new(self)
    self.sync, err = sync.new(self)
    return err
end


---@param given table the settings of docs/openresty.md
---@return chash.Balancer?, string? error
function _M.new(given)
    local self = setmetatable({ is_started = false, recent_requests = 0 }, mt)
    local err = wire(self, given)
    if err then
        return nil, err
    end
    return self
end


---For init_worker_by_lua.
---@return true
function _M.start(self)
    if ngx.get_phase() == "init" then
        error("start() belongs in init_worker_by_lua: the master process runs no timers", 2)
    end
    self.is_started = true
    timer.start(self)
    return true
end


-- Returns whether the worker is too busy for the upkeep that the timer also does.
local function prepare(self)
    self.recent_requests = self.recent_requests + 1
    local is_busy = self.recent_requests % 4096 > BUSY -- it wraps, in case nginx had no room to run the timer

    read_list(self.sync)
    if not is_busy then
        self.sync:read_findings()
    end
    if not is_busy or self.loads and not self.loads.uses_library then
        self.in_flight:sweep(LOOKS)
    end
    return is_busy
end


-- A call that gives the key can give more, so a second argument never fails a request: balance(uri:gsub(...))
-- passes a count, and balance(cookie:get(...)) can pass a message.
local function read_host(self, host)
    if type(host) ~= "string" or host == "" or string.find(host, " ", 1, true) then
        return nil
    elseif ngx.config.subsystem == "http" and ngx.config.ngx_lua_version >= FIRST_VERSION_WITH_SNI then
        return host
    elseif self.logger:is_due("sni") then
        self.logger:error("balance() ignores its second argument: a host for SNI needs lua-nginx-module 0.10.27 ",
                          "or later, in http")
    end
end


---For balancer_by_lua. The JIT never compiles that block itself, so a variable is cheaper to read here.
---@param key? string|number
---@param host? string for SNI
---@return string? name, string? address of the peer that it chose
function _M.balance(self, key, host)
    host = host and read_host(self, host) or nil
    local is_busy = prepare(self)
    local name, address = begin_attempt(self, key, host)
    if not is_busy then
        self.counters:flush()
        timer.tick_soon(self)
    end
    return name, address
end


---For log_by_lua. It does nothing for a request that this balancer did not route.
function _M.log(self)
    self.in_flight:finish()
end


local function catch_up(self)
    read_list(self.sync)
    self.sync:read_findings()
    self.passive:wake()
end


---Finds a key's node, without routing a request.
---@param key string|number
---@return string? name, string? address_or_error
function _M.get(self, key)
    key = key_text(key)
    catch_up(self)
    local node, err = self.choice:node_of(key)
    if not node then
        return nil, err
    end
    local peer = pools.untried_peer(node, {}) or node.peers[1]
    return node.name, peer and peer.address
end


---@param nodes table
---@return true?, string? error
function _M.set(self, nodes)
    local new, err = list.read(nodes)
    if not new then
        return nil, err
    end
    return self.sync:edit(function(old) return list.inherit_marks(old, new, true) end, true)
end


---@param node string|table
---@param weight? integer
---@return true?, string? error
function _M.add(self, node, weight)
    node = type(node) == "table" and node or { name = node, weight = weight }
    return self.sync:edit(function(old) return list.put(old, node) end)
end


local function edit_node(self, edit, name, down)
    catch_up(self)
    return self.sync:edit(function(old) return edit(old, name, self.pool.by_name, down) end)
end


---@param name string
---@return true?, string? error
function _M.remove(self, name)
    return edit_node(self, list.remove, name)
end


---@param name string
---@return true?, string? error
function _M.down(self, name)
    return edit_node(self, list.mark, name, true)
end


---@param name string
---@return true?, string? error
function _M.up(self, name)
    return edit_node(self, list.mark, name, false)
end


local function settled(self)
    self.in_flight:sweep()
    catch_up(self)
    return self
end


---@return { fingerprint: string, worker: integer, nodes: chash.NodeStatus[] }
function _M.status(self)
    return status.of_pool(settled(self))
end


---Takes further pools too, since a page may describe each metric only once.
---@param ... chash.Balancer
---@return string? page, string? error
function _M.metrics(...)
    local reports = {}
    for i, self in ipairs{ ... } do
        reports[i] = status.for_metrics(settled(self))
    end
    return metrics.text(reports)
end


return _M
