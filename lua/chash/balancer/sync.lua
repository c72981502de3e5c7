-- Keeps this worker's pool in step with what the workers share: the stored list, and the findings of
-- the background work, which are DNS's answers and the checks' verdicts.

local client = require "chash.balancer.discovery.client"
local expand = require "chash.balancer.discovery.expand"
local list = require "chash.balancer.members.list"
local stored = require "chash.balancer.members.stored"
local verdicts = require "chash.balancer.health.verdicts"

local now = ngx.now
local version_of = require("chash.balancer.shared.text").version

---@class chash.Sync
---@field private balancer chash.Balancer
---@field private stored chash.StoredList
---@field private state chash.ListState the one that the pool has
---@field private uses_dns boolean
---@field private failed_version number|false|nil
---@field private retry_at number
local _M = {}
local mt = { __index = _M }


local function is_starting()
    local phase = ngx.get_phase()
    return phase == "init" or phase == "init_worker"
end


-- Reports whether the pool would take a list as it is, and changes nothing. An entry that has no nodes
-- yet is tried as one node, since DNS will give it some.
local function check(balancer, entries)
    for _, entry in ipairs(entries) do
        if entry.backup and not balancer.settings.failover then
            return nil, "a backup takes other nodes' keys, which failover = false forbids"
        end
    end
    local err = list.uses_dns(entries) and select(2, client.is_installed())
    if err then
        return nil, err
    end

    local nodes, is_listed = expand(balancer, entries), {}
    for _, node in ipairs(nodes) do
        is_listed[node.name] = true
    end
    for _, entry in ipairs(entries) do
        if not is_listed[entry.name] and entry.kind ~= "mark" and not expand(balancer, { entry })[1] then
            nodes[#nodes + 1] = entry
        end
    end
    return balancer.pool:check(nodes)
end


-- A list that is at fault already must not stop an edit, so then only what the edit brings is checked.
local function check_edit(balancer, old, new)
    local ok, err = check(balancer, new)
    if ok or check(balancer, old) then
        return ok, err
    end
    return check(balancer, list.changed_entries(old, new))
end


local function apply(self, state)
    local balancer, uses_dns = self.balancer, list.uses_dns(state.entries)
    local resolver, active = balancer.resolver, balancer.active
    resolver:read(state.entries, is_starting())
    local ok, err = balancer.pool:set(expand(balancer, state.entries))
    if not ok then
        return nil, err
    end
    self.state, self.uses_dns = state, uses_dns

    for _, tier in ipairs(balancer.pool.tiers) do
        if tier.refusal and balancer.logger:is_due("weights") then
            balancer.logger:error("the layout refuses the nodes' weights, so lower ones are used: ", tier.refusal)
        end
    end
    if active then
        active:read()
    end
    balancer.passive:review()
    if ngx.get_phase() ~= "init" then -- that reload may yet fail
        balancer.counters:keep_only(balancer.pool.by_name)
        if not (active or ngx.worker.exiting()) then
            verdicts.forget(balancer.dict)
        end
    end
    if balancer.slow_start and state.version then
        local changed_at = math.max(state.version, resolver.answers.version or 0, active and active.faults.version or 0)
        balancer.slow_start:update(balancer.pool, changed_at / 1000, active and active.is_open)
    end
    return true
end


---Takes up the stored list. That costs one read of the dict unless it has changed.
function _M.read_list(self)
    local version = version_of(self.stored.text)
    if version == self.state.version or version == self.failed_version and now() < self.retry_at then
        return
    end
    local state, err = self.stored:read()
    if state then
        err = select(2, apply(self, state))
    end
    if err then
        self.failed_version, self.retry_at = version_of(self.stored.text), now() + 1
        self.balancer.logger:error("this worker keeps its last list: ", err)
    end
end


---Takes up what the background work has found.
function _M.read_findings(self)
    local balancer, active = self.balancer, self.balancer.active
    local needs_start = (self.uses_dns or active) and "host names and checks need"
                        or balancer.settings.shared and "shared = true needs"
    if not needs_start then
        return
    end
    if not (balancer.is_started or is_starting()) and balancer.logger:is_due("start") then
        balancer.logger:error(needs_start, " pool:start() in init_worker_by_lua, which was not called")
    end
    balancer.passive.failures:read()
    if self.uses_dns and balancer.resolver.answers:has_news() or active and active.faults:has_news() then
        local ok, err = apply(self, self.state)
        if not ok and balancer.logger:is_due("nodes") then
            balancer.logger:error("this worker keeps its last nodes: ", err)
        end
    end
end


---@param balancer chash.Balancer
---@return chash.Sync?, string? error
function _M.new(balancer)
    local configured, err = list.read(balancer.settings.nodes)
    if not configured then
        return nil, err
    end
    err = select(2, balancer.pool:set(expand(balancer, configured), true)) or select(2, check(balancer, configured))
    if err then
        return nil, err
    end
    local stored_list, refusal = stored.new(balancer.dict, configured, balancer.pool:fingerprint())
    if not stored_list then
        return nil, refusal
    end

    local self = setmetatable({
        balancer = balancer, state = { version = false, entries = configured }, uses_dns = false,
        stored = stored_list, failed_version = false, retry_at = 0,
    }, mt)
    self:read_list()
    return self
end


---Changes the list for every worker, or for none.
---@param edit chash.Edit
---@param is_whole? boolean it gives a whole new list
---@return true?, string? error
function _M.edit(self, edit, is_whole)
    local balancer = self.balancer
    local function check_result(old, new)
        return check_edit(balancer, old, new)
    end
    local ok, err = self.stored:update(edit, check_result, is_whole)
    self:read_list()
    return ok, err
end


---Every worker calls this at each tick, and the one that holds the lease does the lookups and probes. So
---another takes over when that one dies or is replaced.
function _M.work(self)
    local balancer = self.balancer
    self.stored:restore()
    self:read_list()
    self:read_findings()
    if balancer.settings.shared then
        -- The library looks for dead workers as it counts, and must before another process takes such an id.
        balancer.loads:of(balancer.pool.tiers[1])
    end

    local leads = (self.uses_dns or balancer.active) and balancer.dict:hold_lease()
    if leads and self.uses_dns then
        balancer.resolver:run(self.state.entries)
    else
        balancer.resolver.lookups:clear()
    end
    if leads and balancer.active then
        balancer.active:run()
    elseif balancer.active then
        balancer.active.probes:clear()
    elseif leads or not balancer.dict:has_leader() then
        verdicts.forget(balancer.dict) -- the workers from before a reload may have written more as they drained
    end
end


return _M
