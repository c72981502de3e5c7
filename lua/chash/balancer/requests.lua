-- The requests that a pool has in flight. nginx tells a balancer nothing of a request's last attempt,
-- so each has a watch that finds out, and is settled when the pool next looks.
--
-- Requests are kept in a chain for each client connection. A look at that chain finds the ones that
-- matter most: the one before a redirect, the earlier subrequests, the connection's last request.

local ngx_balancer = require "ngx.balancer"
local choice = require "chash.balancer.choice"
local structs = require "chash.balancer.watch.structs"
local variables = require "chash.balancer.watch.variables"
local clear_tab = require "table.clear"

local floor = math.floor
local pairs = pairs
local now = ngx.now
local get_last_failure = ngx_balancer.get_last_failure

-- A node's idle connections can all be stale, but a busy worker could supply them for ever.
local MOST_REPEATS = 64

local SWEPT_EACH_MILLISECOND = 8

local _M = {}
local mt = { __index = _M }

-- Records are reused, since garbage is much of what a request costs.
local spare

-- The way to watch that suits this nginx; it takes a request to tell.
local watches


function _M.new(peers)
    return setmetatable({ peers = peers, chains = {}, sweep_at = 0 }, mt)
end


local function release(request)
    if request.load_ring then
        request.load_ring:release(request.peer.node.name)
        request.load_ring = false
    end
    request.peer = false
end


local function cause_of(status, is_answered)
    return is_answered and "it answered with status " .. status
           or status == 504 and "it timed out" or "its connection failed"
end


-- An attempt that has no answer and no status says nothing against the peer: the client left.
local function settle(self, request)
    local peer, watch = request.peer, request.watch
    if peer then
        local status, seconds = watches.failure(watch, peer)
        if not status then
            self.peers:answered(peer)
        elseif not watches.was_stale(watch) then
            self.peers:failed(peer, cause_of(status), seconds and request.began_at + seconds or now())
        end
        release(request)
    end
end


-- Settles the requests of a chain that are over, and returns the rest of it.
local function prune(self, request, is_own_chain)
    if not request then
        return nil
    end
    local rest = request.next and prune(self, request.next, is_own_chain)
    local peer = request.peer
    if not peer or watches.is_over(request.watch, is_own_chain) then
        settle(self, request)
        watches.stop(request.watch)
        request.next, spare = spare, request
        return rest
    end

    if peer.fails > 0 and watches.is_answered(request.watch, now() - request.began_at) then
        self.peers:answered(peer) -- a long reply must not keep its node suspended
    end
    request.next = rest
    return request
end


-- Looks at every chain; the more there are, the less often.
function _M.sweep(self, at_once)
    if at_once or now() >= self.sweep_at then
        local chains, count = self.chains, 0
        for connection, chain in pairs(chains) do
            chains[connection], count = prune(self, chain, false), count + 1
        end
        self.sweep_at = now() + floor(count / SWEPT_EACH_MILLISECOND) / 1000
    end
end


function _M.any_in_flight(self)
    return next(self.chains) ~= nil
end


-- For the log phase.
function _M.finish(self)
    if watches then
        local connection = watches.connection()
        local chain = self.chains[connection]
        if chain then
            self.chains[connection] = prune(self, chain, true)
        end
    end
end


local function choose_watches(log)
    local is_http = ngx.config.subsystem == "http"
    watches = is_http and structs.fit() and structs or variables
    if is_http and watches == variables then
        log:warn("this nginx's structures are not known, so each log_by_lua must call pool:log()")
    end
end


local function find_running(request)
    if not request or watches.is_running(request.watch) then
        return request
    end
    return find_running(request.next)
end


-- nginx asks for another attempt. An error on a reused connection is no fault of the peer's.
local function take_failure(self, request, failure, status)
    local peer = request.peer
    request.is_stale = peer and watches.was_stale(request.watch)
    if peer and not request.is_stale then
        if failure == "failed" then
            self.peers:failed(peer, cause_of(status, watches.is_answered(request.watch, 0)), now())
        else
            self.peers:answered(peer)
        end
        release(request)
    end
end


-- Returns the record of the running request, whose last attempt, if any, it takes note of.
function _M.current(self)
    if not watches then
        choose_watches(self.peers.log)
    end
    local connection = watches.connection()
    local chain = self.chains[connection]

    local failure, status = get_last_failure()
    local request = failure and find_running(chain)
    if request then
        take_failure(self, request, failure, status)
        return request
    end

    self.chains[connection] = nil
    chain = prune(self, chain, true)
    request = spare or { tried = {}, watch = watches.new(), peer = false, load_ring = false }
    spare = request.next
    clear_tab(request.tried)
    request.next, request.repeats, request.is_stale, request.is_passed_on = chain, 0, false, false
    self:sweep()
    self.chains[connection] = request
    return request
end


local function may_go_on(peers, request, key)
    return #request.tried < peers.settings.tries and choice.any_after(peers, key, request.tried)
end


-- After a stale connection the peer gets the request again, so that the key stays where it is. Should
-- that one be stale too, another peer is the quicker way, if there is one.
local function should_repeat(peers, request, key)
    local peer = request.peer
    return request.repeats < MOST_REPEATS and not (peer.has_left or peer.node.down or peer.unhealthy)
           and (request.repeated ~= peer or not may_go_on(peers, request, key))
end


local function move_on(peers, request, key)
    local tried = request.tried
    release(request)
    request.repeated = false
    if #tried >= peers.settings.tries then
        return
    end
    local peer, is_load = choice.pick(peers, key, tried)
    if not peer then
        return
    end
    tried[#tried + 1] = peer
    request.peer, request.load_ring = peer, is_load and peer.node.tier.ring
    peers:engage(peer)

    local owner = not request.is_passed_on and choice.passed_over(peers, key, tried)
    if owner then
        request.is_passed_on = true
        peers.counters:add(owner.tallies.passed_on)
    end
end


-- Begins a request's next attempt. Returns its peer, or false if it may have none.
function _M.attempt(self, request, key)
    local peers = self.peers
    if request.is_stale and should_repeat(peers, request, key) then
        request.repeats, request.repeated = request.repeats + 1, request.peer
    else
        move_on(peers, request, key)
    end
    if request.peer then
        request.began_at = now()
        watches.start(request.watch, may_go_on(peers, request, key), request.repeats)
    end
    return request.peer
end


return _M
