-- Chooses the peer for an attempt: the first along the key's walk that there is no reason to pass over.

local load_counts = require "chash.balancer.pool.loads"
local pools = require "chash.balancer.pool.pool"

local bound_of, load_of, NO_LIMIT = load_counts.bound, load_counts.of, load_counts.NO_LIMIT
local ipairs = ipairs
local min = math.min
local node_at = require("chash.balancer.pool.tier").node_at
local now = ngx.now
local untried_peer = pools.untried_peer

local NONE_TRIED = {}

---@class chash.Choice
---@field private pool chash.Pool
---@field private settings chash.Settings
---@field private slow_start chash.SlowStart|false
---@field private loads chash.Loads|false
---@field private credits table<chash.Node, number> for the round robin
local _M = {}
local mt = { __index = _M }


---@param balancer chash.Balancer
---@return chash.Choice
function _M.new(balancer)
    return setmetatable({
        pool = balancer.pool, settings = balancer.settings, slow_start = balancer.slow_start, loads = balancer.loads,
        credits = setmetatable({}, { __mode = "k" }),
    }, mt)
end


-- Returns the weight among which a request's share is reckoned: that of the nodes that could take it.
local function open_weight(tier, tried, warming)
    local weight = tier.usable_weight - (warming and warming:cold_weight(tier) or 0)
    for i = 1, #tried do
        local node = tried[i].node
        local is_spent = node.tier == tier and node.has_keys and node.usable_peers > 0 and not untried_peer(node, tried)
        if is_spent and not (i > 1 and tried[i - 1].node == node) then
            weight = weight - node.load_weight * (warming and warming:progress(node) or 1)
        end
    end
    return weight
end


-- Returns a peer, the bound on its node's load, and true if it is sure to be of the walk's first node. Being
-- full or warming is no reason to fail a request, so such a peer is the last resort.
local function along_walk(self, tier, key, key_length, tried, loads)
    local warming = self.slow_start and self.slow_start:if_under_way()
    local rank, time = warming and warming.rank_of(tier:hash(key, key_length)), warming and now()
    local total = loads and self.settings.balance_factor and load_of(loads, tier)
    local weight = total and open_weight(tier, tried, warming)
    local warmest, first_full, first_bound, is_crowded

    for step = 1, self.settings.failover and tier.length or 1 do
        local node = node_at(tier, key, key_length, step) --[[@as chash.Node]]
        local peer = untried_peer(node, tried, loads)
        local progress = total and warming and warming:progress(node) or 1
        local bound = total and bound_of(loads, node.load_weight * progress, weight, total)

        if node.usable_peers == 0 then -- down, unresolved, unhealthy or suspended
            goto next
        end
        if not peer then -- tried, or at max_conns
            is_crowded = true
            goto next
        end
        if warming and rank >= warming:progress(node, time) then
            -- A later node takes no more of these keys than it had when this one came, or they would move twice.
            if not warmest or warming:since(node) < warming:since(warmest.node) then
                warmest, time = peer, min(time, warming:since(node))
            end
            goto next
        end
        if bound and load_of(loads, node) >= bound then
            first_full, first_bound = first_full or peer, first_bound or bound
            goto next
        end
        do return peer, bound or NO_LIMIT, step == 1 end

        ::next::
    end
    -- If every node was full, other workers changed the loads during the walk, and the bound must still hold.
    return first_full or warmest, not (warming or is_crowded) and first_bound or NO_LIMIT, false
end


-- For requests with no key. Each turn adds every node's weight to its credit, and the richest pays for
-- all, which interleaves the nodes evenly.
local function round_robin(self, tier, _, _, tried, loads)
    local credits, richest, total = self.credits, nil, 0
    for _, node in ipairs(self.pool.nodes) do
        local peer = node.tier == tier and node.weight > 0 and untried_peer(node, tried, loads)
        if peer then
            local weight = node.weight * (self.slow_start and self.slow_start:progress(node) or 1)
            credits[node], total = (credits[node] or 0) + weight, total + weight
            if not richest or credits[node] > credits[richest.node] then
                richest = peer
            end
        end
    end
    if richest then
        credits[richest.node] = credits[richest.node] - total
    end
    return richest, NO_LIMIT
end


local function through_tiers(self, search, key, key_length, tried, loads)
    local tiers = self.pool.tiers
    for rank = 1, self.settings.failover and #tiers or 1 do
        local tier = tiers[rank]
        if tier.usable_weight > 0 then
            local peer, bound, is_first = search(self, tier, key, key_length, tried, loads)
            if peer then
                return peer, bound, is_first and rank == 1
            end
        end
    end
end


---@param key chash.Bytes
---@param key_length integer
---@param tried chash.Tried
---@return chash.Peer?
---@return integer? bound on the load of its node
---@return chash.Node|false|nil passed_over the key's owner, if this is the first attempt to go elsewhere
function _M.peer_for(self, key, key_length, tried)
    if tried[1] and not self.settings.failover then
        return untried_peer(tried[1].node, tried, self.loads), NO_LIMIT
    elseif key_length == 0 and self.settings.spread_empty then
        local peer, bound = through_tiers(self, round_robin, key, key_length, tried, self.loads)
        return peer, bound
    end

    local peer, bound, is_owner = through_tiers(self, along_walk, key, key_length, tried, self.loads)
    local owner = peer and not is_owner and self.pool.tiers[1]:node_at(key, key_length, 1)
    for i = 1, #tried do
        owner = tried[i].node == owner and owner
    end
    return peer, bound, owner and owner ~= peer.node and owner
end


local function is_counted(peer, failover)
    return peer.is_usable and (peer.node.has_keys or not failover)
end


---Reports whether peer_for() would find another peer after this one.
---@param peer chash.Peer
---@param tried chash.Tried
---@return boolean
function _M.has_another(self, peer, tried)
    local failover, node = self.settings.failover, peer.node
    local left = failover and self.pool.usable_peers or node.usable_peers
    for i = 1, #tried do
        left = left - (is_counted(tried[i], failover) and 1 or 0)
    end
    return left > (is_counted(peer, failover) and 1 or 0)
end


---Returns the node that a key's first attempt would go to, were no node busy.
---@param key string
---@return chash.Node?, string? error
function _M.node_of(self, key)
    local peer, first_tier = through_tiers(self, along_walk, key, #key, NONE_TRIED, false), self.pool.tiers[1]
    local node = peer and peer.node or not self.settings.failover and first_tier:node_at(key, #key, 1)
    if not node then
        return nil, first_tier:why_none()
    end
    return node
end


return _M
