local answers = require "chash.balancer.discovery.answers"
local check = require "test.check"
local system = require "chash.balancer.discovery.system"
local weigh = require "chash.balancer.discovery.weights"

local suite = {}


local function weights_of(given)
    local records, weights = {}, {}
    for i, weight in ipairs(given) do
        records[i] = { target = "t" .. i, port = 80, given = weight, is_backup = false }
    end
    weigh(records, {})
    for i, record in ipairs(records) do
        weights[i] = record.weight
    end
    return weights
end


function suite.srv_weights_keep_their_proportions()
    check.equal(weights_of{ 1000, 2000 }, { 1, 2 })
    check.equal(weights_of{ 33, 33, 34 }, { 1, 1, 1 })
    check.equal(weights_of{ 0, 0 }, { 1, 1 })
    check.equal(weights_of{ 1, 65535 }, { 1, 100 })
end


function suite.the_order_of_records_plays_no_part_in_an_answer()
    local function record(target, ...) return { target = target, source = "s", ips = { ... } } end
    local text = answers.encode{ record("b", "10.0.0.2", "10.0.0.1"), record("a") }
    check.equal(text, answers.encode{ record("a"), record("b", "10.0.0.1", "10.0.0.2") })
    check.equal(answers.decode(text)[2].ips, { "10.0.0.1", "10.0.0.2" })
end


function suite.ndots_decides_when_a_name_is_tried_as_it_is()
    local configuration = { search = { "one", "two." }, ndots = 1 }
    check.equal(system.candidates(configuration, "a"), { "a.one", "a.two", "a" })
    check.equal(system.candidates(configuration, "a.b"), { "a.b", "a.b.one", "a.b.two" })
    check.equal(system.candidates(configuration, "a."), { "a" })
end


return suite
