local answers = require "chash.balancer.discovery.answers"
local check = require "test.check"
local hold = require "chash.balancer.discovery.hold"
local nginx = require "test.balancer.nginx"
local system = require "chash.balancer.discovery.system"
local weigh = require "chash.balancer.discovery.weights"

local suite = {}


local function weights_of(given)
    local records, weights = {}, {}
    for i, weight in ipairs(given) do
        records[i] = { target = "t" .. i, port = 80, given = weight, is_backup = false }
    end
    weigh(records)
    for i, record in ipairs(records) do
        weights[i] = record.weight
    end
    return weights
end


function suite.srv_weights_keep_their_proportions()
    check.equal(weights_of{ 1000, 2000 }, { 1, 2 })
    check.equal(weights_of{ 33, 33, 33 }, { 1, 1, 1 })
    check.equal(weights_of{ 1, 10, 10, 20 }, { 0.1, 1, 1, 2 })
    check.equal(weights_of{ 100, 100, 0 }, { 1, 1, 1e-6 })
    check.equal(weights_of{ 0, 0 }, { 1, 1 })
    check.equal(weights_of{ 1, 65535 }, { 1, 100 })
end


function suite.the_order_of_records_plays_no_part_in_an_answer()
    local function record(target, ...) return { target = target, source = "s", ips = { ... } } end
    local text = answers.encode{ record("b", "10.0.0.2", "10.0.0.1"), record("a") }
    check.equal(text, answers.encode{ record("a"), record("b", "10.0.0.1", "10.0.0.2") })
    check.equal(answers.decode(text)[2].ips, { "10.0.0.1", "10.0.0.2" })
end


function suite.the_second_release_can_read_an_answer_that_is_held()
    local held = { what = "record", since = 12.5 }
    local text = answers.encode{
        { target = "a", port = 80, source = "s", is_backup = false, given = 10, ips = { "10.0.0.1" }, held = held },
        { target = "b", port = 80, source = "s", is_backup = false, given = 25, ips = {} },
    }
    check.equal(answers.decode(text)[1].held, held)

    local read, its_pattern = {}, "(%S+) (%d+) (%S+) (%d) (%d+) (%d+) (%S+) ([^\n]*)\n"
    for target, _, _, _, _, weight, unit, ips in string.gmatch(text, its_pattern) do
        read[#read + 1] = { target, weight, unit, ips }
    end
    check.equal(read, { { "a", "1", "10", "10.0.0.1" }, { "b", "3", "10", "" } })
end


function suite.a_hold_starts_again_after_each_answer()
    local function found() return { { target = "a", ips = { "10.0.0.1" } } } end
    local function after(seconds, records, last)
        nginx.time = nginx.time + seconds
        return hold(records, last, 30)
    end
    check.equal(hold({}, found(), 0), {})
    local held = after(20, {}, after(0, {}, found()))
    check.equal(held[1].ips, { "10.0.0.1" })
    check.equal(after(20, {}, after(0, {}, after(0, found(), held)))[1].ips, { "10.0.0.1" })
    check.equal(after(0, {}, held), {})
end


function suite.ndots_decides_when_a_name_is_tried_as_it_is()
    local configuration = { search = { "one", "two." }, ndots = 1 }
    check.equal(system.candidates(configuration, "a"), { "a.one", "a.two", "a" })
    check.equal(system.candidates(configuration, "a.b"), { "a.b", "a.b.one", "a.b.two" })
    check.equal(system.candidates(configuration, "a."), { "a" })
end


return suite
