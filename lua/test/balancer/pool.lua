local chash = require "chash"
local check = require "test.check"
local nginx = require "test.balancer.nginx"
local pools = require "chash.balancer.pool.pool"
local settings = require "chash.balancer.config.settings"

local suite = {}


local function listed(name, weight, backup)
    return { name = name, weight = weight, backup = backup or false, down = false, addresses = { "127.0.0.1:1" } }
end


local function owners(pool)
    local names = {}
    for i = 1, 100 do
        names[i] = pool.tiers[1]:node_at("k" .. i, #("k" .. i), 1).name
    end
    return names
end


function suite.a_change_that_a_later_tier_refuses_is_rolled_back()
    local pool = assert(pools.new(assert(settings.read{ layout = "haproxy" })))
    assert(pool:set{ listed("a", 1), listed("b", 1) })
    local before = { pool:fingerprint(), owners(pool), #pool.nodes, pool.usable_peers }
    check.fails("weights up to 256", pool:set{ listed("c", 1), listed("d", 300, true) })
    check.equal({ pool:fingerprint(), owners(pool), #pool.nodes, pool.usable_peers }, before)
end


function suite.nodes_that_stay_keep_their_records()
    local pool = assert(pools.new(assert(settings.read{})))
    assert(pool:set{ listed("a", 1), listed("b", 1) })
    local a, b = pool.by_name.a.peers[1], pool.by_name.b.peers[1]
    pool:set_suspended(a, true)
    local removed = assert(pool:set{ listed("a", 2, true), listed("c", 1), listed("d", 0) })
    check.equal({ pool.by_name.a.peers[1] == a, a.is_usable, b.is_removed, b.is_usable, (next(removed)) },
                { true, false, true, false, "b" })
    check.equal({ pool.usable_peers, pool.tiers[1].usable_weight, pool.tiers[2].usable_weight }, { 1, 1, 0 })
end


local function layouts()
    local names = {}
    for name in string.gmatch(string.match(select(2, chash.new{ layout = "?" }), "[:;] [^:;]*$"), "([%w.-]+),") do
        names[#names + 1] = name
    end
    assert(#names > 20, "the error no longer lists the layouts")
    return names
end


-- Takes the first weights that a layout accepts.
local function ring_and_nodes(layout)
    for _, weights in ipairs{ { 3, 0, 1, 2, 1 }, { 3, 1, 1, 2, 1 }, { 1, 0, 1, 1, 1 } } do
        local nodes = {}
        for i, weight in ipairs(weights) do
            nodes[i] = { name = "127.0.0.1:" .. i, weight = weight }
        end
        local ring = chash.new{ layout = layout, nodes = nodes }
        if ring then
            return ring, nodes
        end
    end
end


function suite.bounded_loads_choose_as_the_rings_acquire_does()
    math.randomseed(1)
    for _, layout in ipairs(layouts()) do
        local ring, nodes = ring_and_nodes(layout)
        local floor = math.random(0, 2)
        local pool = nginx.pool(nodes, { layout = layout, balance_factor = 1.1, balance_floor = floor, max_fails = 0 })
        assert(ring:set_load_floor(floor) and ring:down(nodes[3].name) and pool:down(nodes[3].name))

        local held = {}
        for i = 1, 150 do
            local key = i % 2 == 0 and "hot" or "k" .. i
            local want = ring:acquire(key, 1.1)
            local failing, reached = {}, want
            if i % 7 == 0 then
                ring:release(want)
                failing[want], want = true, ring:acquire(key, 1.1, { want })
                reached = reached .. " " .. want
            end
            local got, finish = nginx.begin(pool, key, failing)
            check.equal({ layout, i, got }, { layout, i, reached })
            held[#held + 1] = { name = want, finish = finish }
            if i % 3 == 0 then
                local ended = table.remove(held, math.random(#held))
                ring:release(ended.name)
                ended.finish()
            end
        end
    end
end


function suite.shares_leave_out_a_node_that_is_down_only_with_failover()
    for failover, want in pairs{ [true] = true, [false] = false } do
        local pool = nginx.pool({ "a", { name = "b", down = true } }, { failover = failover })
        check.equal(nginx.column(pool, "share")[2] == 0, want)
    end
end


return suite
