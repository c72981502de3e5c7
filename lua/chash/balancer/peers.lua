-- One worker's ring, with each node's address and passive health. Health follows the rules of
-- nginx's own max_fails and fail_timeout.

local chash = require "chash"
local address = require "chash.balancer.address"
local roster = require "chash.balancer.roster"

local huge = math.huge
local ipairs = ipairs
local min = math.min
local pairs = pairs
local now = ngx.now

local _M = {}
local mt = { __index = _M }


local function build(options, nodes)
    local settings = { nodes = nodes }
    for key, value in pairs(options) do
        settings[key] = value
    end
    return chash.new(settings)
end


-- Without failover the ring keeps every node up, so that no key moves.
local function refresh(self, peer)
    local settings = self.settings
    local deadline = peer.checked_at + settings.fail_timeout
    peer.suspended = settings.max_fails > 0 and peer.fails >= settings.max_fails and now() < deadline
                     and #self.roster > 1
    if peer.suspended then
        self.wake_at = min(self.wake_at, deadline)
    end

    local usable = not (peer.down or peer.suspended)
    if usable ~= peer.usable then
        self.usable_count = self.usable_count + (usable and 1 or 0) - (peer.usable and 1 or 0)
        peer.usable = usable
        if settings.failover then
            self.ring[usable and "up" or "down"](self.ring, peer.name)
        end
    end
end


local function enrol(self, nodes)
    local old = self.by_name
    self.roster, self.by_name, self.usable_count = nodes, {}, 0
    for _, node in ipairs(nodes) do
        local peer = old[node.name]
        if not peer or peer.address ~= node.address then
            peer = address.parse(node.address)
            peer.name, peer.address = node.name, node.address
            peer.fails, peer.failed_at, peer.checked_at = 0, 0, 0
        end
        peer.down, peer.usable = node.mark ~= roster.UP, nil
        self.by_name[node.name] = peer
        refresh(self, peer)
    end
end


function _M.new(settings, nodes)
    local ring, err = build(settings.options, nodes)
    if not ring then
        return nil, err
    end
    local self = setmetatable({ settings = settings, ring = ring, by_name = {}, wake_at = huge }, mt)
    enrol(self, nodes)
    return self
end


-- Reports whether follow would take a roster, and changes nothing.
function _M.check(self, nodes)
    if roster.same(self.roster, nodes) then
        return true
    end
    local trial, err = build(self.settings.options, nodes)
    if not trial then
        return nil, err
    end
    trial:close()
    return true
end


function _M.follow(self, nodes)
    if not roster.same(self.roster, nodes) then
        local ok, err = self.ring:set(nodes)
        if not ok then
            return nil, err
        end
    end
    enrol(self, nodes)
    return true
end


-- Lets back the peers whose fail_timeout has run out.
function _M.wake(self)
    if self.wake_at ~= huge and now() >= self.wake_at then
        self.wake_at = huge
        for _, peer in pairs(self.by_name) do
            refresh(self, peer)
        end
    end
end


local function first_untried(ring, key, tried)
    local is_tried = {}
    for _, name in ipairs(tried) do
        is_tried[name] = true
    end
    for _, name in ipairs(ring:get_n(key, #tried + 1) or {}) do
        if not is_tried[name] then
            return name
        end
    end
end


-- Returns the peer for a request's next attempt and adds it to tried, or returns nil.
function _M.pick(self, key, tried)
    local settings, name = self.settings
    if settings.balance_factor then
        name = self.ring:acquire(key, settings.balance_factor, tried)
    elseif settings.failover and #tried > 0 then
        name = first_untried(self.ring, key, tried)
    else
        name = self.ring:get(key)
    end

    local peer = self.by_name[name]
    if not (peer and peer.usable) then
        return nil
    end
    tried[#tried + 1] = name
    if peer.fails > 0 and now() >= peer.checked_at + settings.fail_timeout then
        peer.checked_at = now() -- this request is the probe, and others stay away until it ends
        refresh(self, peer)
    end
    return peer
end


function _M.any_besides(self, tried)
    local left = self.usable_count
    for i = 1, #tried do
        local peer = self.by_name[tried[i]]
        left = left - (peer and peer.usable and 1 or 0)
    end
    return left > 0
end


-- Ends an attempt. The outcome is "failed", "answered", or nil when it says nothing of the peer.
function _M.settle(self, peer, outcome)
    if self.settings.balance_factor then
        self.ring:release(peer.name)
    end

    if self.by_name[peer.name] ~= peer then
        return -- it has left, or moved to another address
    elseif outcome == "failed" then
        peer.fails, peer.failed_at, peer.checked_at = peer.fails + 1, now(), now()
        refresh(self, peer)
    elseif outcome == "answered" and peer.failed_at < peer.checked_at and peer.fails > 0 then
        peer.fails = 0
        refresh(self, peer)
    end
end


return _M
