-- Passive health, by the rules of nginx's own max_fails and fail_timeout.

local log = require "chash.balancer.nginx.log"

local huge = math.huge
local now = ngx.now

---@class chash.Failures
---@field count integer
---@field failed_at number
---@field tried_at number the last failure, or the start of the last trial
---@field is_reported boolean

---@class chash.Passive
---@field private balancer chash.Balancer
---@field private failures table<chash.Peer, chash.Failures> only for peers that have some
---@field private wake_at number when the first suspension ends
local _M = {}
local mt = { __index = _M }


---@param balancer chash.Balancer
---@return chash.Passive
function _M.new(balancer)
    return setmetatable({ balancer = balancer, failures = {}, wake_at = huge }, mt)
end


-- Returns when a peer's suspension ends, or false if it has none. As in nginx, a lone peer never has.
local function refresh(self, peer, failures)
    local settings, pool = self.balancer.settings, self.balancer.pool
    local ends_at = failures.tried_at + settings.fail_timeout
    local is_suspended = not pool.is_lone and settings.max_fails > 0 and failures.count >= settings.max_fails
                         and now() < ends_at
    pool:set_suspended(peer, is_suspended)
    self.wake_at = math.min(self.wake_at, is_suspended and ends_at or huge)
    return is_suspended and ends_at
end


---Brings every suspension up to date, as a change of the nodes needs.
function _M.review(self)
    self.wake_at = huge
    for peer, failures in pairs(self.failures) do
        if peer.is_removed then
            self.failures[peer] = nil
        else
            refresh(self, peer, failures)
        end
    end
end


---Lets back the peers whose fail_timeout has run out.
function _M.wake(self)
    if self.wake_at ~= huge and now() >= self.wake_at then
        self:review()
    end
end


---@param peer chash.Peer
---@return integer
function _M.fails_of(self, peer)
    local failures = self.failures[peer]
    return failures and failures.count or 0
end


---@param peer chash.Peer
function _M.forgive(self, peer)
    self.failures[peer] = nil
    self.balancer.pool:set_suspended(peer, false)
end


---The first attempt after fail_timeout is a trial, and others stay away until it is answered.
---@param peer chash.Peer
function _M.began(self, peer)
    local failures = self.failures[peer]
    if failures and now() >= failures.tried_at + self.balancer.settings.fail_timeout then
        failures.tried_at = now()
        refresh(self, peer, failures)
    end
end


---Only an answer since a trial began clears the failures.
---@param peer chash.Peer
function _M.answered(self, peer)
    local failures = self.failures[peer]
    if failures and failures.failed_at < failures.tried_at then
        if failures.is_reported then
            self.balancer.logger:warn(log.describe(peer), " has recovered: it answered a request")
        end
        self:forgive(peer)
    end
end


---@param peer chash.Peer
---@param status integer what nginx gave the attempt
---@param is_answer boolean whether that was the peer's own answer
function _M.failed(self, peer, status, is_answer)
    if peer.is_removed then
        return
    end
    local balancer, failures = self.balancer, self.failures[peer] or { count = 0, is_reported = false }
    failures.count, failures.failed_at, failures.tried_at = failures.count + 1, now(), now()
    self.failures[peer] = failures
    balancer.counters:add("failures", peer.node.name)

    local ends_at = refresh(self, peer, failures)
    if ends_at and not failures.is_reported then -- a failed trial only prolongs a suspension
        failures.is_reported = true
        local cause = is_answer and "it answered with status " .. status
                      or status == 504 and "it timed out" or "its connection failed"
        balancer.logger:warn(log.describe(peer), " is suspended for ", balancer.settings.fail_timeout, " s: ", cause)
    end
    if ends_at and balancer.slow_start and peer.node.usable_peers == 0 then
        balancer.slow_start:expect_back(peer.node, ends_at)
    end
end


return _M
