-- Active checks. The leading worker probes every address, and posts those that fail with the cause.

local board = require "chash.balancer.board"
local health = require "chash.balancer.health"
local probe = require "chash.balancer.probe"
local schedule = require "chash.balancer.schedule"

local ipairs = ipairs

local _M = {}
local mt = { __index = _M }


-- A task's `fault` is its verdict: false while the address passes, and the cause once it fails.
local function check_once(self, task)
    local rule, peer = self.rule, task.subject
    if task.fault == nil then
        task.fault, task.streak = self.board.entries[task.key] or false, 0
    end

    local passed, cause = probe(peer, rule)
    task.streak = passed == (task.fault ~= false) and task.streak + 1 or 0
    if task.streak >= (passed and rule.rise or rule.fall) then
        task.fault, task.streak = not passed and cause, 0
        self.log:warn(health.describe(peer), passed and " has recovered: it passes its checks"
                                             or " is suspended: it fails its checks: " .. cause)
    end
    return rule.interval, passed
end


function _M.new(home, rule)
    local self = setmetatable({ rule = rule, log = home.log, board = board.new(home, "checks") }, mt)
    self.schedule = schedule.new(home.log, function(task) return check_once(self, task) end)
    return self
end


-- Posts the verdicts so far, and starts the probes that are due.
function _M.step(self, view)
    local peers, faults = {}, {}
    for _, node in ipairs(view.peers.nodes) do
        for _, peer in ipairs(node.peers) do
            local task = self.schedule.tasks[peer.address]
            local fault = task and task.fault
            peers[peer.address] = peer
            faults[peer.address] = fault == nil and self.board.entries[peer.address] or fault or nil
        end
    end
    self.board:post(faults)
    self.schedule:run(peers)
end


function _M.stand_down(self)
    self.schedule:clear()
end


return _M
