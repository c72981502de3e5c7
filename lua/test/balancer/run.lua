-- Runs the balancer's unit tests in plain LuaJIT, from the root of a checkout. Each file here is a suite, but
-- for this one and nginx.lua.

package.path = "lua/?.lua;" .. package.path

local check = require "test.check"
local nginx = require "test.balancer.nginx"

local suite = {}
for file in assert(io.popen("ls lua/test/balancer")):lines() do
    local part = file:match("^(.*)%.lua$")
    for name, test in pairs(part and part ~= "run" and part ~= "nginx" and require("test.balancer." .. part) or {}) do
        suite[part .. ": " .. name] = function()
            nginx.reset()
            test()
        end
    end
end
check.run(suite)
