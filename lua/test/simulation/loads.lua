-- Holds the pool's loads, its cap and its bound to the attempts that are really in flight.

-- The manual gives the library this long to end a killed worker's counts.
local SECONDS_TO_RETURN = 2

local _M = {}


-- Returns the attempts that a worker should count: how many each node and each address has, and how many in all.
local function in_flight(world, worker)
    local by_node, by_address, total = {}, {}, 0
    for attempt, owner in pairs(world.attempts) do
        if owner == worker or world.settings.shared and not owner.is_dead then
            by_node[attempt.node] = (by_node[attempt.node] or 0) + 1
            by_address[attempt.address], total = (by_address[attempt.address] or 0) + 1, total + 1
        end
    end
    return by_node, by_address, total
end


local function may_count_the_dead(world)
    return world.settings.shared and world.clock.time < world.killed_at + SECONDS_TO_RETURN
end


function _M.may_be_capped(world, worker, address)
    local cap, _, by_address = world.settings.max_conns, in_flight(world, worker)
    return cap ~= nil and ((by_address[address] or 0) >= cap or may_count_the_dead(world))
end


function _M.check_cap(world, worker, address)
    local _, by_address = in_flight(world, worker)
    if by_address[address] > (world.settings.max_conns or math.huge) then
        world:fail("no address has more than max_conns", address, " has ", by_address[address])
    end
end


function _M.check_counts(world, worker, nodes)
    local settings, by_node = world.settings, in_flight(world, worker)
    local is_counted = settings.balance_factor or settings.max_conns or settings.shared
    for _, node in ipairs(nodes) do
        local real = is_counted and by_node[node.name] or 0
        if node.load < real or node.load > real and not may_count_the_dead(world) then
            world:fail("loads are the attempts in flight, and so return to zero", node.name, " has a load of ",
                       node.load, " in worker ", worker.pid, ", with ", real, " in flight")
        end
    end
end


-- A node of weight 0 that has keys counts as 1.
local function weight_of(node)
    return node.health == "up" and (node.share or 0) > 0 and (node.weight > 0 and node.weight or 1) * node.warmth or 0
end


-- Takes a worker's nodes before and after some attempts began, with none ending or failing meanwhile. The bound
-- gives way where keeping it would fail a request: beside max_conns, and for keys that a warming node may not
-- take yet. Those go to a warm node if there is one.
function _M.check_bound(world, worker, before, after)
    local settings, _, _, total = world.settings, in_flight(world, worker)
    if not settings.balance_factor or settings.max_conns or may_count_the_dead(world) then
        return
    end
    for i, node in ipairs(after) do
        local tier_weight, has_warm, has_warming = 0, false, false
        for _, other in ipairs(after) do
            if other.backup == node.backup and other.health == "up" and (other.share or 0) > 0 then
                tier_weight = tier_weight + weight_of(other)
                has_warm, has_warming = has_warm or other.warmth == 1, has_warming or other.warmth < 1
            end
        end
        local share = math.ceil(settings.balance_factor * total * weight_of(node) / tier_weight + 1e-9)
        local bound = math.max(share, settings.balance_floor or 1, before[i].load)
        if node.health == "up" and (not has_warming or has_warm and node.warmth < 1) and node.load > bound then
            world:fail("no node has more than its bound", node.name, " has ", node.load, " of ", total,
                       " in worker ", worker.pid, ", where the bound is ", bound)
        end
    end
end


return _M
