-- What both hosts must do. The Go test writes the module "recorded" from testdata/vectors.

local chash = require "chash"
local sharding = require "chash.shards"
local check = require "check"
local recorded = require "recorded"

local equal, fails, raises = check.equal, check.fails, check.raises

local suite = {}


local function new(nodes, layout)
    return assert(chash.new{ nodes = nodes, layout = layout })
end


function suite.vectors()
    assert(#recorded > 0)
    for _, case in ipairs(recorded) do
        local ring = assert(chash.new(case.settings))
        for _, place in ipairs(case.down) do
            equal(ring:down(case.settings.nodes[place].name), true)
        end
        equal(ring:fingerprint(), case.fingerprint)
        local names, shares = ring:get_many(case.keys), ring:shares()
        for i, key in ipairs(case.keys) do
            local name = case.settings.nodes[case.owners[i]].name
            assert(ring:index(key) == case.owners[i] and ring:get(key) == name and names[i] == name, case.title)
        end
        for i, share in ipairs(case.shares) do
            assert(math.abs(shares[i] - share) < 1e-12, case.title)
        end
    end
end


function suite.ring_sizes()
    for _, layout in ipairs{ "grpc", "envoy" } do
        local ring = assert(chash.new{ layout = layout, min_ring_size = 1, max_ring_size = 1, nodes = { "a", "b" } })
        equal(ring:shares(), { 1, 0 })
        assert(chash.new{ layout = layout, max_ring_size = 2 ^ 23 })
        fails("min_ring_size", chash.new{ layout = layout, min_ring_size = 9, max_ring_size = 8 })
    end
end


function suite.shards_vectors()
    local count = 0
    for _, case in ipairs(recorded) do
        local layout, shards, nodes = case.settings.layout, case.settings.nodes, {}
        if layout == "shards" or layout == "shards-legacy" then
            equal(sharding.virnode_init(shards, nodes, { layout = layout }), true)
            for i, key in ipairs(case.keys) do
                assert(sharding.getshardinfo(nodes, key)[2] == shards[case.owners[i]], case.title)
            end
            count = count + 1
        end
    end
    equal(count, 6)
end


function suite.shards_fills_the_callers_table()
    local shards, nodes = { { name = "", weight = 1 }, { weight = 1 }, { name = "machine3", weight = 1 } }, {}
    fails("has not filled", sharding.getshardinfo(nodes, "k"))
    assert(sharding.virnode_init(shards, nodes))
    equal(#nodes, 483)
    local pair = sharding.getshardinfo(nodes, "machine3*17")
    assert(pair[1] == sharding.murmurhash64b("machine3*17") and pair[2] == shards[3])

    table.sort(nodes, function(a, b) return a[1] > b[1] end)
    assert(sharding.getshardinfo(nodes, "machine3*17") == pair)
    fails("twice", sharding.virnode_init({ shards[3], shards[3] }, nodes))
    fails("shards-legacy", sharding.virnode_init(shards, nodes, { layout = "ring" }))
    equal(#nodes, 483)

    assert(sharding.virnode_init({ shards[3] }, nodes))
    equal(#nodes, 161)
    assert(sharding.virnode_init({}, nodes))
    equal(nodes, {})
    fails("no nodes", sharding.getshardinfo(nodes, "k"))
end


function suite.hashlib_is_global()
    assert(require "hashlib" == _G.hashlib)
    equal(_G.hashlib.murmurhash64b(""), 0x62f543a8)
    equal(_G.hashlib.murmurhash64b("foooooo", { layout = "shards-legacy" }), 1876582853)
end


function suite.changes()
    local ring = new{ "a", { name = "b", weight = 2 } }
    equal({ ring:add("c"), ring:add("a", 3), ring:remove("b"), ring:down("c") }, { true, true, true, true })
    equal(ring:nodes(), {
        { name = "a", weight = 3, down = false, load = 0 }, { name = "c", weight = 1, down = true, load = 0 },
    })
    equal(ring:set{ "c", "z\0ero" }, true)
    equal(ring:get_n("k", 1e9), { "z\0ero" })
    equal(ring:up("c"), true)
    equal(#ring:get_n("k", 2), 2)
    equal(ring:get_n("k", 0), {})
    for _, method in ipairs{ "remove", "down", "up" } do
        fails('node "b" is not in the ring', ring[method](ring, "b"))
        fails('node "never" is not in the ring', ring[method](ring, "never"))
    end
end


local function marks(ring)
    local text = ""
    for _, node in ipairs(ring:nodes()) do
        text = text .. (node.down and "x" or ".")
    end
    return text
end


function suite.a_list_marks_nodes_down()
    local ring = new{ { name = "a", down = true, rack = 7 }, "b", "c" }
    equal({ marks(ring), #ring:get_n("k", 3) }, { "x..", 2 })
    equal(new(ring:nodes()):nodes(), ring:nodes())

    ring:down("b")
    equal({ ring:set(ring:nodes()), marks(ring) }, { true, "xx." })
    equal({ ring:set{ "c", "b", "a" }, marks(ring) }, { true, ".x." })
    ring:set{ { name = "a", down = true }, { name = "b", down = false } }
    equal(marks(ring), "x.")
    ring:down("a")
    ring:set{ "a", "b" }
    equal(marks(ring), "x.")

    fails("twice", ring:set{ { name = "a", down = false }, "a" })
    fails('node "b": down must be true or false, not "soon"', ring:set{ { name = "b", down = "soon" } })
    equal(marks(ring), "x.")
end


function suite.marks_in_other_spellings_and_on_unnamed_shards()
    local list = {}
    for i, down in ipairs{ 1, "1", "true", 0, "0", "false", "", newproxy() } do
        list[i] = { name = "", down = down }
    end
    local ring = new(list, "shards")
    equal(marks(ring), "xxx.....")
    ring:set{ "", { name = "", down = true }, "" }
    equal(marks(ring), ".x.")
end


local function zones(ring)
    local found = {}
    for place, node in ipairs(ring:nodes()) do
        found[place] = node.zone or "-"
    end
    return table.concat(found, " ")
end


function suite.replicas_across_zones()
    local list = {}
    for i = 1, 9 do
        list[i] = { name = i % 3 .. ":" .. i, zone = "zone " .. i % 3 }
    end
    for _, layout in ipairs{ "ring", "slots", "rendezvous" } do
        local ring = new(list, layout)
        for key = 1, 50 do
            local want, met = {}, {}
            for _, name in ipairs(ring:get_n(key, 9)) do
                if not met[name:sub(1, 1)] then
                    want[#want + 1], met[name:sub(1, 1)] = name, true
                end
            end
            equal(ring:get_across_zones(key, 3), want)
        end
        equal({ #ring:get_across_zones("k", 1e9), ring:get_across_zones("k", 0) }, { 9, {} })
        fails("whole number", ring:get_across_zones("k", 1.5))
        raises("n must be a number", ring.get_across_zones, ring, "k")
    end
    fails("no nodes", new{}:get_across_zones("k", 1))
end


function suite.a_zone_lasts_until_a_list_leaves_it_out()
    local ring = new({ { name = "a", zone = "x" }, { name = "", zone = "x" }, { name = "c", zone = "x" } }, "shards")
    equal(ring:fingerprint(), new({ "a", "", "c" }, "shards"):fingerprint())
    assert(ring:add("a", 2) and ring:remove("c") and ring:add("c") and ring:set(ring:nodes()))
    fails("twice", ring:set{ { name = "a", zone = "y" }, "a" })
    equal(zones(ring), "x x -")
    for key = 1, 20 do
        local pair = ring:get_across_zones(key, 2)
        assert(pair[1] == "c" or pair[2] == "c")
    end
    assert(ring:set{ "a", "", "c" })
    equal(zones(ring), "- - -")
    for key = 1, 20 do
        equal(ring:get_across_zones(key, 2), ring:get_n(key, 2))
    end
end


function suite.a_zone_may_hold_anything()
    local list = {}
    for i, zone in ipairs{ 7, 1.5, "", true, false, {}, print, io.stdout, string.rep("z", 5000) } do
        list[i] = { name = "n" .. i, zone = zone }
    end
    equal(zones(new(list)), "7 1.5 - - - - - - " .. list[9].zone)
end


function suite.a_map_is_taken_in_name_order()
    local want = new({ "10", "9", "B", { name = "a", weight = 2 } }, "nginx"):fingerprint()
    equal(new({ a = 2, B = 1, ["9"] = 1, ["10"] = 1 }, "nginx"):fingerprint(), want)
end


function suite.numbers_are_keys()
    local ring = new{ "a", "b", "c", "d", "e" }
    local keys = { 0, -7, 1.5, 2 ^ 53 }
    for i = 1, 600 do
        keys[#keys + 1] = i
    end
    local names = ring:get_many(keys)
    for i, key in ipairs(keys) do
        equal({ ring:get(key), names[i] }, { ring:get(tostring(key)), ring:get(tostring(key)) })
    end
    equal(ring:get_many{}, {})
end


function suite.weights()
    local ring = new{ { name = "a", weight = "2" }, { name = "b", weight = "010" } }
    equal({ ring:nodes()[1].weight, ring:nodes()[2].weight }, { 2, 10 })
    local before = ring:fingerprint()
    for _, weight in ipairs{ 1.5, -1, 0 / 0, 1 / 0, "heavy", "1.5", "", 2 ^ 32 + 1, 1000001 } do
        fails('node "sick"', ring:add("sick", weight))
        fails('node "sick"', ring:set{ sick = weight })
    end
    fails("layout=slots", ring:add("big", 1000000))
    equal(ring:fingerprint(), before)
    equal(new({ big = 1000000 }, "slots"):get("k"), "big")
end


function suite.states_without_an_owner()
    local ring = assert(chash.new())
    local function all_fail(words)
        fails(words, ring:get("k"))
        fails(words, ring:index("k"))
        fails(words, ring:get_n("k", 2))
        fails(words, ring:get_many{ "k" })
        fails(words, ring:acquire("k", 2))
    end
    all_fail("no nodes")
    ring:add("a", 0)
    all_fail("weight 0")
    ring:add("a", 1)
    ring:down("a")
    all_fail("every node is down")
end


function suite.bad_values_fail()
    fails("it takes layout, hash, points, hash_tag", chash.new{ colour = "red" })
    fails("one key=value word", chash.new{ points = "1 hash=murmur3" })
    fails("one key=value word", chash.new{ layout = "ring\0" })
    fails("twice", chash.new{ nodes = { "a", "a" } })
    fails("empty", chash.new{ nodes = { "" } })
    for _, n in ipairs{ -1, 1.5, 0 / 0 } do
        fails("whole number", new{ "a" }:get_n("k", n))
    end
    fails("factor", new{ "a" }:acquire("k", 0.5))
    fails("named nodes", new({ "" }, "shards"):acquire("k", 2))
end


function suite.wrong_types_raise()
    local ring = new{ "a" }
    raises("not nil", ring.get, ring)
    raises("not table", ring.get, ring, {})
    raises("not boolean", ring.get_many, ring, { "k", true })
    raises("colon", ring.get, "k")
    raises("not string", ring.get_n, ring, "k", "2")
    raises("not number", ring.add, ring, 1)
    raises("not boolean", ring.add, ring, "b", true)
    raises("not nil", ring.remove, ring)
    raises("not string", ring.set, ring, "a")
    raises("node 1", ring.set, ring, { { weight = 1 } })
    raises("without holes", ring.set, ring, { "a", b = 1 })
    raises("without holes", ring.set, ring, { [1] = "a", [3] = "c" })
    raises("not string", chash.new, "layout=ring")
    raises("not boolean", chash.new, { layout = true })
end


function suite.a_closed_ring_raises()
    local ring = new{ "a" }
    ring:close()
    ring:close()
    local calls = {
        get = { "k" }, index = { "k" }, get_n = { "k", 1 }, get_many = { {} }, add = { "b" }, remove = { "a" },
        set = { {} }, down = { "a" }, up = { "a" }, acquire = { "k", 2 }, release = { "a" },
        nodes = {}, shares = {}, fingerprint = {},
    }
    for method, arguments in pairs(calls) do
        raises("closed", ring[method], ring, unpack(arguments))
    end
end


function suite.load_floor()
    local ring = new{ "a", "b", "c", "d" }
    assert(ring:set_load_floor(2))
    assert(ring:acquire("k", 1) == ring:get("k") and ring:acquire("k", 1) == ring:get("k"))
    assert(ring:acquire("k", 1) ~= ring:get("k"))
    fails("whole number", ring:set_load_floor(0.5))
end


function suite.bounded_loads()
    local ring, held = new{ "a", "b", "c", "d" }, {}
    for total = 1, 100 do
        held[total] = ring:acquire("hot", 1.25)
        for _, node in ipairs(ring:nodes()) do
            assert(node.load <= math.ceil(1.25 * total / 4))
        end
    end
    equal(held[1], ring:get("hot"))
    held[101] = ring:acquire("hot", 1.25, { "a", "b", "d" })
    equal(held[101], "c")
    ring:remove(held[1])
    for _, name in ipairs(held) do
        equal(ring:release(name), true)
    end
    for _, name in ipairs{ "a", "b", "c", "d", "never" } do
        fails("no request in flight", ring:release(name))
    end
end


check.run(suite)
