local check = require "test.check"
local map = require "chash.balancer.shared.map"
local nginx = require "test.balancer.nginx"

local suite = {}


function suite.a_map_that_was_evicted_is_stored_again_by_its_next_write()
    local dict = nginx.pool{ "a" }.dict
    local writer = map.new(dict, "topic")
    assert(writer:write{ key = "value" })
    writer:read()
    dict.memory:delete(string.format("chash:topic:state:%.0f:%s", writer.version, dict.pool_name))
    check.equal(map.new(dict, "topic"):read(), {})
    assert(writer:write{ key = "value" })
    check.equal(map.new(dict, "topic"):read(), { key = "value" })
end


return suite
