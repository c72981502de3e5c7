-- One worker's nodes and their rings. A node has a peer for each of its addresses, and health belongs
-- to the peer: a node is usable while any of its peers is.
--
-- A peer is plain if it is usable, has no failures, and is the only one of a node that is no backup.
-- `plain_routes` has the route of each, by the node's id in the ring.

local address = require "chash.balancer.address"
local health = require "chash.balancer.health"
local route = require "chash.balancer.route"
local tier = require "chash.balancer.tier"

local huge = math.huge
local ipairs = ipairs
local min = math.min
local now = ngx.now

local _M = {}
local mt = { __index = _M }


function _M.new(home, settings, view)
    local main, err = tier.new(settings)
    if not main then
        return nil, err
    end
    return setmetatable({
        settings = settings,
        log = home.log,
        counters = view.counters,
        slow_start = view.slow_start,
        may_divert = settings.balance_factor ~= nil or view.slow_start ~= nil,
        main = main,
        core = main.ring.core,
        nodes = {},
        by_name = {},
        plain_routes = {},
        unusable = 0,
        wake_at = huge,
    }, mt)
end


-- Without failover the ring keeps every node up, so that no key moves.
local function refresh(self, node)
    local usable = false
    for _, peer in ipairs(node.peers) do
        local suspended_until = not self.is_lone and health.suspended_until(peer, self.settings)
        self.wake_at = min(self.wake_at, suspended_until or huge)
        peer.usable = not (node.down or peer.unhealthy or suspended_until)
        usable = usable or peer.usable
    end

    if node.id then
        local peer = node.peers[1]
        self.plain_routes[node.id] = usable and not node.peers[2] and peer.fails == 0 and peer.route
    end
    self.plain_may_retry = nil
    if usable ~= node.usable then
        self.unusable = self.unusable + (usable and 0 or 1) - (node.usable == false and 1 or 0)
        node.usable = usable
        if self.settings.failover then
            local ring = node.tier.ring
            ring[usable and "up" or "down"](ring, node.name)
        end
    end
end


local function enrol_peers(node, addresses, verdicts)
    local old = {}
    for _, peer in ipairs(node.peers) do
        old[peer.address], peer.usable, peer.has_left = peer, false, true
    end
    node.peers, node.is_live = {}, false
    for i, text in ipairs(addresses) do
        local peer = old[text] or health.reset(address.parse(text))
        if peer.unhealthy and not verdicts[text] then
            health.reset(peer) -- the checks have seen it recover
        end
        peer.node, peer.address, peer.unhealthy, peer.has_left = node, text, verdicts[text] ~= nil, false
        peer.route = peer.route or route.to(peer)
        node.peers[i], node.is_live = peer, node.is_live or not (node.down or peer.unhealthy)
    end
end


local function enrol(self, listed, verdicts)
    local old, peer_count = self.by_name, 0
    self.nodes, self.by_name, self.plain_routes, self.unusable = {}, {}, {}, 0
    for i, given in ipairs(listed) do
        local node = old[given.name] or self.counters:open{ name = given.name, peers = {}, turn = 0 }
        node.address, node.dns_name, node.weight, node.down = given.address, given.dns_name, given.weight, given.down
        node.tier, node.usable = given.backup and self.backups or self.main, nil
        node.id = not given.backup and self.core.ids[node.name]
        enrol_peers(node, given.addresses, verdicts)
        self.nodes[i], self.by_name[node.name], old[node.name] = node, node, nil
        peer_count = peer_count + (node.weight > 0 and #node.peers or 0)
    end
    for _, node in pairs(old) do
        enrol_peers(node, {})
        self.counters:close(node)
    end

    self.is_lone = peer_count <= 1
    for _, node in ipairs(self.nodes) do
        refresh(self, node)
    end
end


local function split(listed)
    local main, backups = {}, {}
    for _, node in ipairs(listed) do
        table.insert(node.backup and backups or main, { name = node.name, weight = node.weight })
    end
    return main, backups
end


-- Reports whether follow would take a list, and changes nothing.
function _M.check(self, listed)
    local main, backups = split(listed)
    local ok, err = self.main:check(main)
    if not ok or #backups == 0 then
        return ok, err
    end
    return (self.backups or self.main):check(backups)
end


-- Takes a list of { name, address, addresses, dns_name, weight, down, backup }, and a map whose keys
-- are the addresses that fail their checks.
function _M.follow(self, listed, verdicts)
    local main, backups = split(listed)
    local old_main = self.main.list
    local ok, err = self.main:set(main)
    if ok and #backups > 0 and not self.backups then
        self.backups, err = tier.new(self.settings)
        ok = self.backups
    end
    if ok and self.backups then
        ok, err = self.backups:set(backups)
    end
    if not ok then
        self.main:set(old_main)
        return nil, err
    end
    enrol(self, listed, verdicts)
    return true
end


function _M.fingerprint(self)
    return self.main.ring:fingerprint()
end


-- Lets back the peers whose fail_timeout has run out.
function _M.wake(self)
    if self.wake_at ~= huge and now() >= self.wake_at then
        self.wake_at = huge
        for _, node in ipairs(self.nodes) do
            refresh(self, node)
        end
    end
end


-- Begins an attempt.
function _M.engage(self, peer)
    self.counters:add(peer.node.requests)
    if peer.fails > 0 and health.begin_probe(peer, self.settings) then
        refresh(self, peer.node)
    end
end


function _M.answered(self, peer)
    if peer.fails > 0 and not peer.has_left and health.note_answer(peer, self.log) then
        refresh(self, peer.node)
    end
end


-- Takes the status that nginx gave the attempt, and whether that was the peer's own answer.
function _M.failed(self, peer, status, is_answered)
    if peer.has_left then
        return
    end
    local node = peer.node
    self.counters:add(node.failures)
    health.note_failure(peer)
    refresh(self, node)

    local suspended_until = not self.is_lone and health.suspended_until(peer, self.settings)
    if suspended_until then
        health.report_suspension(peer, status, is_answered, self.settings, self.log)
        if self.slow_start and not node.usable then
            self.slow_start:expect_back(node, suspended_until)
        end
    end
end


return _M
