-- Runs the balancer's unit tests in plain LuaJIT, from the root of a checkout.

package.path = "lua/?.lua;" .. package.path

local check = require "test.check"
local nginx = require "test.balancer.nginx"

local suite = {}
for _, part in ipairs{ "config", "members", "discovery", "pool", "slow_start", "request" } do
    for name, test in pairs(require("test.balancer." .. part)) do
        suite[part .. ": " .. name] = function()
            nginx.reset()
            test()
        end
    end
end
check.run(suite)
