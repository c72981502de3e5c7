-- The requests that a pool has in flight. nginx tells a balancer nothing of a request's last attempt,
-- so each has a watch that finds out, and is settled when the pool next looks.
--
-- Requests are kept in a chain for each client connection. A look at that chain finds the ones that
-- matter most: the one before a redirect, the earlier subrequests, the connection's last request.
--
-- A request is plain if it is alone in its chain, and has had one attempt, on a plain peer.

local structs = require "chash.balancer.watch.structs"
local variables = require "chash.balancer.watch.variables"
local clear_tab = require "table.clear"

local pairs = pairs
local went_well = structs.went_well

local LOOKS_FOR_EACH_REQUEST = 4

local _M = {}
local mt = { __index = _M }

-- Records are reused, since garbage is much of what a request costs.
local spare

local watches


function _M.new(peers)
    return setmetatable({ peers = peers, chains = {}, sweep_cost = 0 }, mt)
end


-- Returns the way to watch that suits this nginx. It takes a request to tell.
function _M.watches(self)
    if not watches then
        local is_http = ngx.config.subsystem == "http"
        watches = is_http and structs.fit() and structs or variables
        if is_http and watches == variables then
            self.peers.log:warn("this nginx's structures are not known, so each log_by_lua must call pool:log()")
        end
    end
    return watches
end


-- Ends a request's hold on its peer.
local function release(request)
    if request.load_ring then
        request.load_ring:release(request.peer.node.name)
        request.load_ring = false
    end
    request.peer = false
end
_M.release = release


-- An attempt that has no answer and no status says nothing against the peer: the client left.
local function settle(self, request)
    local peer, watch = request.peer, request.watch
    local status = watches.failure(watch, peer)
    if not status then
        self.peers:answered(peer)
    elseif not watches.was_stale(watch) then
        self.peers:failed(peer, status, false)
    end
    release(request)
end


-- Settles the requests of a chain that are over, and returns the rest of it.
local function prune(self, request, is_own_chain)
    if not request then
        return nil
    end
    local rest = request.next and prune(self, request.next, is_own_chain)
    if request.peer and watches.is_over(request.watch, is_own_chain) then
        settle(self, request)
    end

    local peer = request.peer
    if not peer then
        watches.stop(request.watch)
        request.next, spare = spare, request
        return rest
    elseif peer.fails > 0 and watches.is_answered(request.watch) then
        self.peers:answered(peer) -- a long reply must not keep its node suspended
    end
    request.next = rest
    return request
end


-- Settles a plain request that was answered and is gone, in less code than prune. Returns whether its
-- record is free for the connection's next.
local function settle_plainly(request)
    if not request.is_plain or request.peer and not went_well(request.watch) then
        return false
    end
    release(request)
    return true
end
_M.settle_plainly = settle_plainly


-- Returns a new record, at the head of a connection's chain.
function _M.open(self, connection)
    local rest = prune(self, self.chains[connection], true)
    local request = spare or { tried = {}, watch = watches.new(), peer = false, load_ring = false }
    spare = request.next
    clear_tab(request.tried)
    request.repeats, request.repeated, request.is_plain = 0, false, not rest
    self.chains[connection], request.next = request, rest
    return request
end


-- Returns the record of the request that nginx is retrying, or nil if another pool began it.
function _M.running(self, connection)
    local request = self.chains[connection]
    while request and not (request.peer and watches.is_running(request.watch)) do
        request = request.next
    end
    return request
end


-- For the log phase.
function _M.finish(self)
    if watches then
        local connection = watches.connection()
        local chain = self.chains[connection]
        if chain and not settle_plainly(chain) then
            self.chains[connection] = prune(self, chain, true)
        end
    end
end


-- Looks at every chain but the running request's, which may be between two attempts.
function _M.sweep(self)
    local own = watches and ngx.get_phase() == "balancer" and watches.connection()
    local chains, running = self.chains, 0
    for connection, chain in pairs(chains) do
        if connection ~= own then
            chain = prune(self, chain, false)
            chains[connection], running = chain, running + (chain and 1 or 0)
        end
    end
    self.sweep_cost = running / LOOKS_FOR_EACH_REQUEST
end


-- Sweeps once enough requests have paid for it.
function _M.sweep_if_due(self, requests)
    self.sweep_cost = self.sweep_cost - requests
    if self.sweep_cost <= 0 then
        self:sweep()
    end
end


function _M.any_in_flight(self)
    return next(self.chains) ~= nil
end


return _M
