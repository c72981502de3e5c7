-- One worker's view of a pool. It joins what the workers share, which is the roster, DNS's answers
-- and the checks' verdicts, and hands the result to the peers.

local checks = require "chash.balancer.checks"
local counters = require "chash.balancer.counters"
local discovery = require "chash.balancer.discovery"
local peers = require "chash.balancer.peers"
local roster = require "chash.balancer.roster"
local slow_start = require "chash.balancer.slow_start"

local max = math.max

local _M = {}
local mt = { __index = _M }


function _M.new(home, settings)
    local self = setmetatable({ home = home, settings = settings, roster = {} }, mt)
    self.counters = counters.new(home)
    self.discovery = discovery.new(home, settings)
    self.checks = settings.check and checks.new(home, settings.check)
    self.slow_start = settings.slow_start > 0 and slow_start.new(home, settings.slow_start) or nil

    local err
    self.peers, err = peers.new(home, settings, self)
    if not self.peers then
        return nil, err
    end
    return self
end


-- Reports whether follow would take a roster, and changes nothing.
function _M.check(self, entries)
    for _, entry in ipairs(entries) do
        if entry.backup and not self.settings.failover then
            return nil, "a backup takes other nodes' keys, which failover = false forbids"
        end
    end
    local ok, err = discovery.check(entries)
    if not ok then
        return nil, err
    end
    return self.peers:check(self.discovery:expand(entries))
end


-- Follows a configured roster, with no word from DNS. Returns the ring's fingerprint.
function _M.open(self, entries)
    local ok, err = self.peers:follow(self.discovery:expand(entries), {})
    if ok then
        ok, err = self:check(entries)
    end
    return ok and self.peers:fingerprint(), err
end


-- A roster's version is the time of its last change, and false if it is not stored yet.
function _M.follow(self, entries, version)
    local uses_dns = roster.uses_dns(entries)
    if uses_dns then
        self.discovery:read(entries)
    end
    local ok, err = self.peers:follow(self.discovery:expand(entries), self.checks and self.checks.board:read() or {})
    if not ok then
        return nil, err
    end

    self.roster, self.version, self.uses_dns = entries, version, uses_dns
    self.needs_background = uses_dns or self.checks ~= nil
    if self.slow_start and version then
        local checked_at = self.checks and self.checks.board.version or 0
        local changed_at = max(version, self.discovery.board.version or 0, checked_at)
        self.slow_start:follow(self.peers.nodes, changed_at / 1000)
    end
    return true
end


-- Takes in what the background work has posted.
function _M.sync(self)
    if not (self.is_started or self.home.is_starting()) and self.home.log:is_due("start") then
        self.home.log:error("host names and checks need pool:start() in init_worker_by_lua, which was not called")
    end
    if self.uses_dns and self.discovery.board:has_news() or self.checks and self.checks.board:has_news() then
        local ok, err = self:follow(self.roster, self.version)
        if not ok then
            self.home.log:error("this worker keeps its last nodes: ", err)
        end
    end
end


return _M
