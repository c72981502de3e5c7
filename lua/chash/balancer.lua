-- Routes an nginx upstream by a ring. This file has the phases and the settings; docs/openresty.md
-- is the manual.

local ngx_balancer = require "ngx.balancer"
local arguments = require "chash.arguments"
local membership = require "chash.balancer.membership"
local requests = require "chash.balancer.requests"
local roster = require "chash.balancer.roster"

local ipairs = ipairs
local pairs = pairs
local setmetatable = setmetatable
local type = type
local exit = ngx.exit
local var = ngx.var
local get_last_failure = ngx_balancer.get_last_failure
local set_current_peer = ngx_balancer.set_current_peer
local set_more_tries = ngx_balancer.set_more_tries
local expect = arguments.expect

-- nginx answers this with 502 and its own log line, "no live upstreams".
local NGX_BUSY = -3

-- Any other setting is an option of the ring.
local SETTINGS = {
    name = { type = "string" },
    dict = { type = "string" },
    key = { type = "string" },
    nodes = { type = "table", default = {} },
    failover = { type = "boolean", default = true },
    tries = { type = "number", default = math.huge, least = 1 },
    max_fails = { type = "number", default = 1, least = 0 },
    fail_timeout = { type = "number", default = 10, least = 0 },
    balance_factor = { type = "number", least = 1, most = 1000000 },
}

local _M = {}
local mt = { __index = _M }


local function read_settings(given)
    expect("settings", given, "table")
    local settings = { options = {} }
    for key, rule in pairs(SETTINGS) do
        settings[key] = rule.default
    end

    for key, value in pairs(given) do
        local rule = SETTINGS[key]
        if not rule then
            settings.options[key] = value
        else
            expect(key, value, rule.type)
            if rule.least and not (value >= rule.least and value <= (rule.most or value)) then
                return nil, key .. " must be at least " .. rule.least
                            .. (rule.most and " and at most " .. rule.most or "")
            end
            settings[key] = value
        end
    end

    if settings.key then
        settings.variable = string.match(settings.key, "^%$([%w_]+)$")
        if not settings.variable then
            return nil, 'key must be one nginx variable, such as "$uri"; pass any other key to balance()'
        end
    end
    if settings.balance_factor and not settings.failover then
        return nil, "balance_factor moves keys off busy nodes, which failover = false forbids"
    end
    return settings
end


function _M.new(given)
    local settings, err = read_settings(given)
    if not settings then
        return nil, err
    end
    local members, refusal = membership.new(settings)
    if not members then
        return nil, refusal
    end

    local self = { settings = settings, members = members, peers = members.peers }
    self.requests = requests.new(members.peers, settings.balance_factor ~= nil)
    return setmetatable(self, mt)
end


local function bring_up_to_date(self)
    self.members:sync()
    self.peers:wake()
end


-- For balancer_by_lua. The JIT never compiles that block itself, so a variable is cheaper to read here.
-- A nil key, as from a missing header, is the empty key.
function _M.balance(self, key)
    local peers, settings = self.peers, self.settings
    if key == nil and settings.variable then
        key = var[settings.variable]
    end
    bring_up_to_date(self)

    local request = self.requests:next_attempt(get_last_failure())
    local peer = peers:pick(key == nil and "" or key, request.tried)
    if not peer then
        return exit(NGX_BUSY)
    end
    request.peer = peer

    -- nginx adds these up, so each attempt grants only the one after it.
    if settings.failover and #request.tried < settings.tries and peers:any_besides(request.tried) then
        set_more_tries(1)
    end

    local ok, err = set_current_peer(peer.host, peer.port)
    if not ok then
        ngx.log(ngx.ERR, "chash: cannot use ", arguments.quote(peer.address), ": ", err)
        return exit(ngx.ERROR)
    end
    return peer.name
end


-- For log_by_lua. It does nothing for a request that this balancer did not route.
function _M.log(self)
    self.requests:finish()
end


-- Returns the name and address of a key's node, without routing a request.
function _M.get(self, key)
    bring_up_to_date(self)
    local name, err = self.peers.ring:get(key)
    if not name then
        return nil, err
    end
    return name, self.peers.by_name[name].address
end


function _M.set(self, nodes)
    return self.members:update(roster.replace, nodes)
end


function _M.add(self, node, weight)
    return self.members:update(roster.put, type(node) == "table" and node or { name = node, weight = weight })
end


function _M.remove(self, name)
    return self.members:update(roster.remove, name)
end


function _M.down(self, name)
    return self.members:update(roster.mark, name, true)
end


function _M.up(self, name)
    return self.members:update(roster.mark, name, false)
end


function _M.status(self)
    bring_up_to_date(self)
    self.requests:sweep()

    local ring = self.peers.ring
    local nodes, shares = ring:nodes(), ring:shares() or {}
    for i, node in ipairs(nodes) do
        local peer = self.peers.by_name[node.name]
        node.address, node.share, node.fails = peer.address, shares[i], peer.fails
        node.down = peer.down
        node.health = peer.down and "down" or peer.suspended and "failing" or "up"
    end
    return { nodes = nodes, fingerprint = ring:fingerprint(), worker = ngx.worker.pid() }
end


return _M
