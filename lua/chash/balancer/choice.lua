-- Chooses the peer for a request's next attempt. `tried` is the list of the peers that it has had.

local core = require "chash.core"
local spread = require "chash.balancer.spread"

local ipairs = ipairs

local NONE = {}

local _M = {}


local function is_open(peer, tried)
    for i = 1, #tried do
        if tried[i] == peer then
            return false
        end
    end
    return peer.usable
end


-- Returns the place of a node's next usable peer that is not in tried. Its addresses take turns.
local function open_place(node, tried)
    local count = #node.peers
    for step = 0, count - 1 do
        local place = (node.turn + step) % count + 1
        if is_open(node.peers[place], tried) then
            return place
        end
    end
end


local function take_turn(node, tried)
    local place = open_place(node, tried)
    node.turn = place or node.turn
    return node.peers[place]
end


-- Returns the names of the nodes that have nothing more to offer a request.
local function spent_names(peers, tried)
    if not tried[1] then
        return NONE
    end
    local names = {}
    for _, peer in ipairs(tried) do
        local node = peers.by_name[peer.node.name]
        if node and not open_place(node, tried) then
            names[#names + 1] = node.name
        end
    end
    return names
end


-- Returns a node's name, and true if the tier's ring now counts the request as its load.
local function search(peers, tier, key, skip, factor)
    if peers.slow_start then
        skip = peers.slow_start:hold_back(peers.by_name, tier, key, skip)
    end
    if factor then
        return tier.ring:acquire(key, factor, skip), true
    elseif skip[1] then
        return tier:walk(key, skip, 1)[1], false
    end
    return (tier.ring:get(key)), false
end


local function search_tiers(peers, find, key, skip, factor)
    local name, is_load = find(peers, peers.main, key, skip, factor)
    if not name and peers.backups and peers.settings.failover then
        name, is_load = find(peers, peers.backups, key, skip, factor)
    end
    return peers.by_name[name], is_load
end


local function is_spread(peers, key)
    return key == "" and peers.settings.spread_empty
end


-- Returns the node that a key's first attempt would go to, were no node busy.
function _M.node_of(peers, key)
    return (search_tiers(peers, search, key, NONE))
end


-- Returns one of a node's addresses, a usable one if it has any.
function _M.address_of(node)
    local peer = node.peers[open_place(node, NONE) or 1]
    return peer and peer.address
end


-- Returns a peer, and true if its node's ring now counts the request as load; or nil if none is left.
function _M.pick(peers, key, tried)
    local settings = peers.settings
    if tried[1] and not settings.failover then
        return take_turn(tried[1].node, tried), false
    end
    local node, is_load = search_tiers(peers, is_spread(peers, key) and spread or search, key,
                                       spent_names(peers, tried), settings.balance_factor)
    return node and take_turn(node, tried), is_load
end


-- Reports whether pick would leave a key's first attempt with its owner's plain peer. If that counts
-- as load, it notes the ring in the request.
function _M.keeps(peers, key, peer, request)
    local ring, factor = peers.main.ring, peers.settings.balance_factor
    if peers.slow_start and peers.slow_start:is_under_way() then
        return false
    elseif factor then
        local name = core.acquire(ring.core, key, factor)
        if name ~= peer.node.name then
            core.release(ring.core, name)
            return false
        end
        request.load_ring = ring
    end
    return true
end


-- It asks the rings, since a node with no points is usable but never chosen.
local function search_any(_, tier, key, skip)
    return tier:walk(key, skip, 1)[1]
end


-- Reports whether pick would find a peer after those in tried.
function _M.any_after(peers, key, tried)
    if not peers.settings.failover then
        return open_place(tried[1].node, tried) ~= nil
    end
    return open_place(tried[#tried].node, tried) ~= nil
           or search_tiers(peers, search_any, key, spent_names(peers, tried)) ~= nil
end


-- Returns the node that owns a key, if the last of tried is the first attempt to go elsewhere.
function _M.passed_over(peers, key, tried)
    local owner = not is_spread(peers, key) and peers.by_name[core.locate(peers.core, key)]
    for i = 1, #tried do
        if tried[i].node ~= owner then
            return i == #tried and owner
        end
    end
end


return _M
