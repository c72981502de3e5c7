-- Active checks. The worker that holds the lease probes every address, and shares those that fail with
-- the cause.

local log = require "chash.balancer.nginx.log"
local map = require "chash.balancer.shared.map"
local probe = require "chash.balancer.health.probe"
local tasks = require "chash.balancer.shared.tasks"

local ipairs = ipairs

---@class chash.Active
---@field private balancer chash.Balancer
---@field faults chash.SharedMap by address
---@field probes chash.Tasks
local _M = {}
local mt = { __index = _M }


-- A task's `fault` is its verdict: false while the address passes, and the cause once it fails.
local function check_once(self, task)
    local rule, peer = self.balancer.settings.check, task.subject
    if task.fault == nil then
        task.fault, task.streak = self.faults.values[task.key] or false, 0
    end

    local passed, cause = probe(peer, rule)
    task.streak = passed == (task.fault ~= false) and task.streak + 1 or 0
    if task.streak >= (passed and rule.rise or rule.fall) then
        task.fault, task.streak = not passed and cause, 0
        self.balancer.logger:warn(log.describe(peer), passed and " has recovered: it passes its checks"
                                                      or " is suspended: it fails its checks: " .. cause)
    end
    return rule.interval, passed
end


---@param balancer chash.Balancer
---@return chash.Active
function _M.new(balancer)
    local self = setmetatable({ balancer = balancer, faults = map.new(balancer.dict, "checks") }, mt)
    self.probes = tasks.new(balancer.logger, function(task) return check_once(self, task) end)
    return self
end


---Gives the peers their shared verdicts. One that passes again is cleared of its passive failures too.
function _M.read(self)
    local pool, faults = self.balancer.pool, self.faults:read()
    for _, node in ipairs(pool.nodes) do
        for _, peer in ipairs(node.peers) do
            if peer.is_unhealthy and not faults[peer.address] then
                self.balancer.passive:forgive(peer)
            end
            pool:set_unhealthy(peer, faults[peer.address] ~= nil)
        end
    end
end


---Shares the verdicts so far, and starts the probes that are due.
function _M.run(self)
    local peers, faults = {}, {}
    for _, node in ipairs(self.balancer.pool.nodes) do
        for _, peer in ipairs(node.peers) do
            local task = self.probes.by_key[peer.address]
            local fault = task and task.fault
            peers[peer.address] = peer
            faults[peer.address] = fault == nil and self.faults.values[peer.address] or fault or nil
        end
    end
    self.faults:write(faults)
    self.probes:run(peers)
end


return _M
