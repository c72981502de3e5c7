local address = require "chash.balancer.config.address"
local check = require "test.check"
local settings = require "chash.balancer.config.settings"

local suite = {}


function suite.spellings_of_one_address_have_one_endpoint()
    for text, endpoint in pairs{
        ["10.0.0.1"] = "10.0.0.1:80", ["10.0.0.1:080"] = "10.0.0.1:80", ["[0:0::0A]:1"] = "[::a]:1",
        ["Cache.Internal.:65535"] = "cache.internal.:65535", ["UNIX:/a:b"] = "unix:/a:b",
    } do
        check.equal(address.parse(text).endpoint, endpoint)
    end
    check.equal(address.parse("a_b", 53), { host = "a_b", port = 53, endpoint = "a_b:53", dns_name = "a_b" })
    check.equal(address.parse("[::1]").ip, "[::1]")
end


function suite.a_bad_address_is_refused_with_the_cause()
    for text, cause in pairs{
        [""] = "no IP address", ["10.0.0.256"] = "no IP address", ["a..b"] = "no IP address",
        [string.rep("a", 64)] = "no IP address", ["::1"] = "brackets", ["a:0"] = "port", ["a:65536"] = "port",
        ["a:http"] = "port", ["[::1]x"] = "port", ["a\n"] = "control", ["unix:"] = "path",
        ["unix:" .. string.rep("a", 108)] = "path",
    } do
        check.fails(cause, address.parse(text))
    end
end


function suite.settings_get_their_defaults()
    local read = assert(settings.read{ layout = "nginx", check = { path = "/", statuses = { 204 } } })
    check.equal({ read.name, read.is_named, read.failover, read.max_fails, read.fail_timeout, read.structs },
                { "default", false, true, 1, 10, true })
    check.equal(read.ring_options, { layout = "nginx" })
    check.equal({ read.check.interval, read.check.fall, read.check.accepted }, { 1, 2, { [204] = true } })
    check.equal(settings.read{ resolver = { "127.0.0.1" } }.resolver[1].endpoint, "127.0.0.1:53")
end


function suite.a_bad_setting_is_refused_with_the_cause()
    check.fails('did you mean "structs"?', settings.read{ struct = false })
    check.fails("tries must be at least 1", settings.read{ tries = 0 })
    check.fails("check.port must be a whole number", settings.read{ check = { port = 1.5 } })
    check.fails("needs balance_factor", settings.read{ balance_floor = 1 })
    check.fails("forbids", settings.read{ slow_start = 1, failover = false })
    check.fails('dns.family must be "ipv4" or "ipv6"', settings.read{ dns = { family = "4" } })
    check.fails("dns.max_ttl must be at least 1", settings.read{ dns = { max_ttl = 0 } })
    check.fails("needs check.tls", settings.read{ check = { tls_verify = false } })
    check.raises("structs must be a boolean", settings.read, { structs = "no" })
end


return suite
