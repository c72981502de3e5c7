-- Ends every fault, waits out every TTL, hold, suspension and slow start, and checks what must hold then.

local events = require "test.simulation.events"
local invariants = require "test.simulation.invariants"
local lists = require "test.simulation.list"
local residue = require "test.simulation.residue"
local servers = require "test.simulation.server"
local traffic = require "test.simulation.traffic"

local ask, outline = servers.ask, invariants.outline

-- Longer than any one period that is drawn.
local LONG_WAIT = 700

local _M = {}


-- One wait can begin only as another ends: a TTL, then a hold, then the checks, then slow start.
local function wait(world)
    for _ = 1, 3 do
        world.clock:leap(LONG_WAIT)
        for _ = 1, 2 do -- no slow start can pass unseen between two looks
            world.clock:pass(3.5)
            invariants.check(world)
        end
    end
    world.clock:leap(LONG_WAIT)
    world.clock:pass(0.5)
    world.server:reap()
end


-- A list with no host name drops the marks of nodes from DNS, and the new list has no other.
local function end_doubt(world)
    local entries = world.list.entries
    world.is_list_in_doubt, world.counts_lost_at = false, math.huge
    events.set(world, {})
    events.set(world, entries)
end


local function follows_the_list(world, view)
    local wanted = world.list:nodes(world.settings.dns and world.settings.dns.family)
    for _, node in ipairs(wanted) do
        node.health = node.down and "down" or not node.addresses[1] and "unresolved"
                      or lists.is_retired(node.name, world.settings) and "unhealthy" or "up"
        node.warmth = 1
    end
    local got, want = outline(view.nodes, "backup", "health", "warmth"), outline(wanted, "backup", "health", "warmth")
    if got ~= want then
        world:fail("the pool follows its list and DNS", "worker ", view.worker, " has", got, "and should have", want)
    end
end


local function fresh_server_agrees(world)
    local invariant, fresh = "a freshly started server agrees once slow start is over", servers.new(world, 2 ^ 20, 1)
    local settings = world:settings_for(world.list.entries)
    local ok, err = fresh:load(settings)
    if not ok then
        return world:fail(invariant, "it refuses the list in force: ", err)
    end
    for name in pairs(world.list.marks) do
        ask(fresh.workers[1], "down", name)
    end
    if world.has_twins then -- its checks must have their say
        world.clock:pass(7)
        world.clock:leap(LONG_WAIT)
    end
    local view = invariants.view_of(fresh.workers[1])
    fresh:stop()
    for _, worker in ipairs(world.server.workers) do
        invariants.require_same_owners(world, invariant, worker.view, view)
        if worker.view.fingerprint ~= view.fingerprint then
            world:fail(invariant, "the fingerprints differ between", outline(worker.view.nodes, "weight"), "and",
                       outline(view.nodes, "weight"))
        end
    end
end


function _M.settle(world)
    world:tell("all is calm")
    world.clock:leap(LONG_WAIT) -- every fault has set a time to end
    if world.is_list_in_doubt then
        end_doubt(world)
    end
    wait(world)
    invariants.check(world)
    world.counts_lost_at = 0

    for _, worker in ipairs(world.server.workers) do
        follows_the_list(world, worker.view)
    end
    fresh_server_agrees(world)
    residue.check(world)
end


-- Whatever has gone before, one edit gives a pool that serves. Without a dict that takes a reload.
function _M.edit_back(world)
    local entry = lists.draw_entry(world, "fixed")
    entry.backup = nil
    if world.settings.dict then
        events.set(world, { entry })
    else
        world.server:load(world:settings_for{ entry })
    end
    for _, worker in ipairs(world.server.workers) do
        local request = traffic.send(world, worker, "/")
        local attempt = request and request.attempts[1]
        if not (attempt and attempt.is_answered and attempt.node == entry.name) then
            world:fail("any state can be edited back to a working one", "worker ", worker.pid, " does not serve")
        end
    end
end


return _M
