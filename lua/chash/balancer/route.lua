-- A route is what a request needs of its peer. It is one array, since each table that a request
-- touches is a cache miss.

local _M = { HOST = 1, PORT = 2, NAME = 3, PEER = 4, TALLY = 5 }


function _M.to(peer)
    return { peer.host, peer.port, peer.node.name, peer, peer.node.requests }
end


return _M
