-- Begins the running request's next attempt, and decides whether nginx may ask for one more.

local choice = require "chash.balancer.choice"
local counters = require "chash.balancer.counters"
local requests = require "chash.balancer.requests"
local route = require "chash.balancer.route"
local structs = require "chash.balancer.watch.structs"
local get_last_failure = require("ngx.balancer").get_last_failure

local count = counters.add
local settle_plainly = requests.settle_plainly
local this_connection = structs.connection
local start_watch = structs.start

local PEER, TALLY = route.PEER, route.TALLY

-- A node's idle connections can all be stale, but a busy worker could supply them for ever.
local MOST_REPEATS = 64

local _M = {}


local function may_go_on(peers, request, key)
    return #request.tried < peers.settings.tries and choice.any_after(peers, key, request.tried)
end


local function move_on(peers, request, key)
    local tried = request.tried
    requests.release(request)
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

    local owner = choice.passed_over(peers, key, tried)
    if owner then
        count(peers.counters, owner.passed_on)
    end
end


-- An error on a reused connection is no fault of the peer's, which gets the request again so that the
-- key stays where it is. Should that one be stale too, another peer is the quicker way, if there is one.
local function after_staleness(peers, request, key)
    local peer = request.peer
    if request.repeats < MOST_REPEATS and not (peer.has_left or peer.node.down or peer.unhealthy)
       and (request.repeated ~= peer or not may_go_on(peers, request, key)) then
        request.repeats, request.repeated = request.repeats + 1, peer
    else
        move_on(peers, request, key)
    end
end


local function retry(peers, watches, request, key, failure, status)
    request.is_plain = false
    if watches.was_stale(request.watch) then
        return after_staleness(peers, request, key)
    elseif failure == "failed" then
        peers:failed(request.peer, status, status > 0 and watches.is_answered(request.watch))
    else
        peers:answered(request.peer)
    end
    move_on(peers, request, key)
end


-- Returns the attempt's route, or nil if the request may have none.
function _M.begin(in_flight, key)
    local peers, watches = in_flight.peers, in_flight:watches()
    local failure, status = get_last_failure()
    local request = failure and in_flight:running(watches.connection())
    if request then
        retry(peers, watches, request, key, failure, status)
    else
        request = in_flight:open(watches.connection())
        move_on(peers, request, key)
    end

    local peer = request.peer
    request.is_plain = request.is_plain and watches == structs and peer
                       and peers.plain_routes[peer.node.id] == peer.route
    if not peer then
        return nil
    end

    -- The answer is the same for every plain peer, until one's health changes.
    local may_retry = request.is_plain and peers.plain_may_retry or may_go_on(peers, request, key)
    if request.is_plain then
        peers.plain_may_retry = may_retry
    end
    watches.start(request.watch, may_retry, request.repeats)
    return peer.route
end


-- Does as begin would for the usual request: a first attempt, on a key whose owner is plain and takes
-- it. For any other it returns nil. It needs the key only if the pool may divert it.
--
-- This path must stay flat. The JIT gives up on a trace at 500 constants, and every field and call
-- takes several.
function _M.begin_plainly(in_flight, owner_id, key)
    local peers = in_flight.peers
    local chosen, may_retry = peers.plain_routes[owner_id], peers.plain_may_retry
    if not chosen or may_retry == nil then
        return nil
    end
    local connection = this_connection()
    local request = in_flight.chains[connection] or in_flight:open(connection)
    local peer = chosen[PEER]
    if not settle_plainly(request) or key and peers.may_divert and not choice.keeps(peers, key, peer, request) then
        return nil
    end
    request.peer, request.tried[1] = peer, peer
    count(peers.counters, chosen[TALLY])
    start_watch(request.watch, may_retry, 0)
    return chosen
end


return _M
