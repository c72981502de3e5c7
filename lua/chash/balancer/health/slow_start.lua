-- Gives a node that has joined or recovered its keys gradually. Each key has a rank from 0 to 1, and
-- goes to the node once that much of the period has passed since the node became live.

local map = require "chash.balancer.shared.map"
local pools = require "chash.balancer.pool.pool"

local ipairs = ipairs
local max = math.max
local min = math.min
local now = ngx.now

-- A prime, and its product with the golden section.
local RANKS, STRIDE = 65521, 40494

---@class chash.SlowStart
---@field private dict chash.Dict
---@field private period number
---@field private live chash.SharedMap by name, the time since when each node has been live
---@field private began_at table<chash.Node, number> for the nodes that are warming, or lately were
---@field private ends_at number when the last of them is warm
local _M = {}
local mt = { __index = _M }


---@param dict chash.Dict
---@param period number
---@return chash.SlowStart
function _M.new(dict, period)
    return setmetatable({ dict = dict, period = period, live = map.new(dict, "live"), began_at = {}, ends_at = 0 }, mt)
end


-- A walk can ask how far a node had come up to a period ago.
local function begin(self, node, time)
    if time + 2 * self.period > now() then
        self.began_at[node] = max(self:since(node), time)
        self.ends_at = max(self.ends_at, time + self.period)
    end
end


---Takes the nodes after a shared change. The times are shared too, so that a worker that hears of the
---change late, or starts later, agrees with the others.
---@param pool chash.Pool
---@param changed_at number
function _M.update(self, pool, changed_at)
    local before, after, own = self.live:read(), {}, self.began_at
    local any_stayed = false
    for _, node in ipairs(pool.nodes) do
        any_stayed = any_stayed or before[node.name] ~= nil and pools.is_live(node)
    end

    self.began_at = {}
    for _, node in ipairs(pool.nodes) do
        if node.weight > 0 and pools.is_live(node) then
            after[node.name] = before[node.name] or string.format("%.3f", any_stayed and changed_at or 0)
            begin(self, node, max(own[node] or 0, tonumber(after[node.name])))
        end
    end
    if not ngx.worker.exiting() then
        self.live:write(after) -- a worker that came first has written the same
    end
end


---Takes a node that passive health has suspended. Workers do that one by one, so the first sets the
---time for all.
---@param node chash.Node
---@param time number
function _M.expect_back(self, node, time)
    begin(self, node, self.dict:agree_on_time("back", node.name, time))
end


---@return chash.SlowStart|false self if any node is warming
function _M.if_under_way(self)
    return now() < self.ends_at and self
end


---@param node chash.Node
---@return number
function _M.since(self, node)
    return self.began_at[node] or 0
end


---Returns how far a node had come at a time, or has now, from 0 to 1.
---@param node chash.Node
---@param time? number
---@return number
function _M.progress(self, node, time)
    return max(0, (min(1, ((time or now()) - self:since(node)) / self.period)))
end


---Returns the part of a tier's usable weight that is still to warm.
---@param tier chash.Tier
---@return number
function _M.cold_weight(self, tier)
    local weight = 0
    for node in pairs(self.began_at) do
        if node.tier == tier and node.has_keys and node.usable_peers > 0 then
            weight = weight + node.load_weight * (1 - self:progress(node))
        end
    end
    return weight
end


---A rank comes from the ring's own hash, so that keys with one hash tag move together.
---@param hash integer
---@return number
function _M.rank_of(hash)
    return hash % RANKS * STRIDE % RANKS / RANKS
end


return _M
