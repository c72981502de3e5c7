local check = require "test.check"
local nginx = require "test.balancer.nginx"

local suite = {}


local function owners(pool)
    local names = {}
    for i = 1, 2000 do
        names[i] = pool:get("k" .. i)
    end
    return table.concat(names)
end


local function count(text, name)
    return select(2, string.gsub(text, name, ""))
end


local function join(pool, name)
    assert(pool:add{ name = name, address = "127.0.0.2:1" })
end


function suite.a_node_takes_its_keys_in_step_with_time_and_each_moves_once()
    local pool = nginx.pool({ "a", "b" }, { slow_start = 100 })
    local first, final = owners(pool), owners(nginx.pool{ "a", "b", "c" })
    join(pool, "c")
    check.equal(owners(pool), first)
    for quarter = 1, 4 do
        nginx.time = nginx.time + 25.01
        local now = owners(pool)
        for i = 1, #now do
            assert(now:byte(i) == first:byte(i) or now:byte(i) == final:byte(i), "a key is with a third node")
        end
        check.equal(math.floor(4 * count(now, "c") / count(final, "c") + 0.5), quarter)
    end
    check.equal(owners(pool), final)
end


function suite.a_warming_node_serves_when_no_other_can()
    local pool = nginx.pool({ "a" }, { slow_start = 100 })
    join(pool, "b")
    nginx.time = nginx.time + 1
    join(pool, "c")
    check.equal(nginx.send(pool, "k", { a = true, b = true }), "a b c")
end


function suite.a_node_that_was_suspended_warms_from_the_end_of_fail_timeout()
    local pool = nginx.pool({ "a", "b" }, { slow_start = 100 })
    local owner = pool:get("k")
    nginx.send(pool, "k", { [owner] = true })
    nginx.time = nginx.time + 10 + 50
    check.equal(nginx.column(pool, "warmth")[owner == "a" and 1 or 2], 0.5)
end


return suite
