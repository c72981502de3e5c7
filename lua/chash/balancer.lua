-- Routes an nginx upstream by a ring. This file has the phases and the methods; docs/openresty.md is
-- the manual.

local ngx_balancer = require "ngx.balancer"
local arguments = require "chash.arguments"
local background = require "chash.balancer.background"
local choice = require "chash.balancer.choice"
local format = require "chash.balancer.format"
local home = require "chash.balancer.home"
local keys = require "chash.balancer.key"
local membership = require "chash.balancer.membership"
local metrics = require "chash.balancer.metrics"
local report = require "chash.balancer.report"
local requests = require "chash.balancer.requests"
local roster = require "chash.balancer.roster"
local settings = require "chash.balancer.settings"
local view = require "chash.balancer.view"

local setmetatable = setmetatable
local type = type
local exit = ngx.exit
local now = ngx.now
local set_current_peer = ngx_balancer.set_current_peer
local key_text = arguments.key_text

-- nginx answers this with 502 and its own log line, "no live upstreams".
local NGX_BUSY = -3

local TIDY_DELAY = 0.1

local _M = {}
local mt = { __index = _M }


local function no_key()
    return "", false
end


-- Returns the message of the first step that fails.
local function assemble(self, given)
    local err, configured, fingerprint
    self.settings, err = settings.read(given)
    if not err and given.key ~= nil then
        self.read_key, self.key_description = keys.reader(given.key)
        err = not self.read_key and self.key_description
    end
    if not err then
        self.home, err = home.new(self.settings)
    end
    if not err then
        self.view, err = view.new(self.home, self.settings)
    end
    if not err then
        configured, err = roster.read(self.settings.nodes)
    end
    if not err then
        fingerprint, err = self.view:open(configured)
    end
    if not err then
        self.members, err = membership.new(self.home, self.view, configured, format.sign(fingerprint, configured))
    end
    return err
end


function _M.new(given)
    local self = setmetatable({ read_key = no_key, tidy_at = 0 }, mt)
    local err = assemble(self, given)
    if err then
        return nil, err
    end
    self.peers = self.view.peers
    self.requests = requests.new(self.peers)
    return self
end


local function bring_up_to_date(self)
    self.members:sync()
    if self.view.needs_background then
        self.view:sync()
        if not self.is_started and ngx.get_phase() ~= "init" and self.home.log:is_due("start") then
            self.home.log:error("host names and checks need pool:start() in init_worker_by_lua, which was not called")
        end
    end
    self.peers:wake()
end


-- For init_worker_by_lua.
function _M.start(self)
    if ngx.get_phase() == "init" then
        error("start() belongs in init_worker_by_lua: the master process runs no timers", 2)
    end
    if not self.is_started then
        background.start(self.home, self.view, function() bring_up_to_date(self) end)
        self.is_started = true
    end
    return true
end


local tidy_soon

-- Does what would otherwise wait for the next request. nginx also runs it as the worker exits.
local function tidy(is_exiting, self)
    self.tidy_at = 0
    self.requests:sweep(is_exiting)
    self.peers.counters:flush()
    if self.requests:any_in_flight() then
        tidy_soon(self)
    end
end


-- The timer is set again after a second, in case nginx had no room to run it.
function tidy_soon(self)
    self.tidy_at = now() + 1
    ngx.timer.at(TIDY_DELAY, tidy, self)
end


local function warn_of_missing_key(self, peer)
    if not self.settings.spread_empty and self.home.log:is_due("key") then
        self.home.log:warn("this request has nothing in ", self.key_description or "the key given to balance()",
                           ", and all such requests go to one node, now ", arguments.quote(peer.node.name))
    end
end


-- For balancer_by_lua. The JIT never compiles that block itself, so a variable is cheaper to read here.
function _M.balance(self, key)
    local has_key = key ~= ""
    if key == nil then
        key, has_key = self.read_key()
    else
        key = key_text(key)
    end

    local request = self.requests:current()
    bring_up_to_date(self)
    local peer = self.requests:attempt(request, key)
    if now() >= self.tidy_at then
        tidy_soon(self)
    end
    if not peer then
        return exit(NGX_BUSY)
    elseif not has_key then
        warn_of_missing_key(self, peer)
    end

    local ok, err = set_current_peer(peer.host, peer.port)
    if not ok then
        self.home.log:error("cannot use ", arguments.quote(peer.address), ": ", err)
        return exit(ngx.ERROR)
    end
    return peer.node.name
end


-- For log_by_lua. It does nothing for a request that this balancer did not route.
function _M.log(self)
    self.requests:finish()
end


-- Returns the name and an address of a key's node, without routing a request.
function _M.get(self, key)
    key = key_text(key)
    self.requests:sweep()
    bring_up_to_date(self)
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
    self.view:sync()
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
    self.requests:sweep(true)
    bring_up_to_date(self)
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
