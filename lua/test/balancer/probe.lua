local check = require "test.check"
require "test.balancer.nginx"
local probe = require "chash.balancer.health.probe"
local sockets = require "test.stand_in.sockets"

local ngx = _G.ngx
local suite = {}


-- Real nginx does this only when the backend answers before the worker runs again.
function suite.a_handshake_that_reports_success_on_a_closed_socket_fails()
    local socket, before = sockets.tcp({ sleep = function() end }, { backend = function() end }), ngx.socket
    local peer, rule = { host = "127.0.0.1", port = 1, node = { name = "a" } }, { tls = true, timeout = 1 }
    rawset(ngx, "socket", { tcp = function() return socket end })
    local open = { probe(peer, rule) }
    function socket.getreusedtimes() return nil, "closed" end
    local closed = { probe(peer, rule) }
    rawset(ngx, "socket", before)

    check.equal(open, { true })
    check.equal(closed, { false, "TLS: the certificate was refused" })
end


return suite
