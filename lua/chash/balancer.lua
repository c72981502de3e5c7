-- Routes an nginx upstream by a ring. This file has the phases and the methods; docs/openresty.md is
-- the manual.

local background = require "chash.balancer.background"
local choice = require "chash.balancer.choice"
local home = require "chash.balancer.home"
local membership = require "chash.balancer.membership"
local metrics = require "chash.balancer.metrics"
local report = require "chash.balancer.report"
local requests = require "chash.balancer.requests"
local roster = require "chash.balancer.roster"
local router = require "chash.balancer.router"
local settings = require "chash.balancer.settings"
local upkeep = require "chash.balancer.upkeep"
local view = require "chash.balancer.view"
local key_text = require("chash.arguments").key_text

local direct = router.direct

local _M = {}
local mt = { __index = _M }


function _M.new(given)
    local self = setmetatable({}, mt)
    local err
    self.settings, err = settings.read(given)
    if not err then
        self.home, err = home.new(self.settings)
    end
    if not err then
        self.view, err = view.new(self.home, self.settings)
    end
    if not err then
        self.members, err = membership.new(self.home, self.view, self.settings.nodes)
    end
    if err then
        return nil, err
    end

    self.peers = self.view.peers
    self.requests = requests.new(self.peers)
    self.router = router.new(self.settings, self.members, self.view, self.requests)
    self.upkeep = upkeep.new(self.requests, self.peers.counters, self.settings.balance_factor ~= nil)
    return self
end


-- For init_worker_by_lua.
function _M.start(self)
    if ngx.get_phase() == "init" then
        error("start() belongs in init_worker_by_lua: the master process runs no timers", 2)
    end
    if not self.view.is_started then
        background.start(self.view, function() router.bring_up_to_date(self.router) end)
        self.view.is_started = true
    end
    return true
end


-- For balancer_by_lua. The JIT never compiles that block itself, so a variable is cheaper to read here.
function _M.balance(self, key)
    if self.upkeep.skips > 0 then
        self.upkeep.skips = self.upkeep.skips - 1
        return direct(self.router, key)
    end
    self.upkeep:before()
    local name = direct(self.router, key)
    self.upkeep:after()
    return name
end


-- For log_by_lua. It does nothing for a request that this balancer did not route.
function _M.log(self)
    self.requests:finish()
end


-- Returns the name and an address of a key's node, without routing a request.
function _M.get(self, key)
    key = key_text(key)
    router.bring_up_to_date(self.router)
    local node = choice.node_of(self.peers, key)
    if not node then
        return self.peers.main.ring:get(key)
    end
    return node.name, choice.address_of(node)
end


function _M.set(self, nodes)
    local new, err = roster.read(nodes)
    if not new then
        return nil, err
    end
    return self.members:update(function(old) return roster.inherit_marks(old, new, true) end)
end


function _M.add(self, node, weight)
    node = type(node) == "table" and node or { name = node, weight = weight }
    return self.members:update(function(old) return roster.put(old, node) end)
end


local function change_node(self, edit, name, down)
    router.bring_up_to_date(self.router)
    return self.members:update(function(old) return edit(old, name, self.peers.by_name, down) end)
end


function _M.remove(self, name)
    return change_node(self, roster.remove, name)
end


function _M.down(self, name)
    return change_node(self, roster.mark, name, true)
end


function _M.up(self, name)
    return change_node(self, roster.mark, name, false)
end


local function current_peers(self)
    self.requests:sweep()
    router.bring_up_to_date(self.router)
    return self.peers
end


function _M.status(self)
    return report.status(current_peers(self))
end


-- Takes further pools too, since a page may describe each metric only once.
function _M.metrics(...)
    local pools = {}
    for i, pool in ipairs{ ... } do
        pools[i] = { name = pool.home.name, nodes = report.nodes(current_peers(pool)) }
    end
    return metrics.text(pools)
end


return _M
