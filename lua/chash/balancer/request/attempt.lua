-- Begins the running request's next attempt: judges the one before, chooses a peer, and tells nginx.

local choice = require "chash.balancer.request.choice"
local in_flight = require "chash.balancer.request.in_flight"
local NO_LIMIT = require("chash.balancer.pool.loads").NO_LIMIT
local ngx_balancer = require "ngx.balancer"
local quote = require("chash.arguments").quote

-- Every request calls these. The JIT inlines a local function for nothing, but must look up a method each time.
local count = require("chash.balancer.shared.counters").add
local has_another, peer_for = choice.has_another, choice.peer_for
local open, take_peer = in_flight.open, in_flight.take_peer
local read_key = require("chash.balancer.request.key").read
local take_turn = require("chash.balancer.pool.pool").take_turn
local wake = require("chash.balancer.health.passive").wake

local exit = ngx.exit
local get_last_failure = ngx_balancer.get_last_failure
---@type fun(host: string, port: integer?, sni: string?): boolean?, string?
local set_current_peer = ngx_balancer.set_current_peer

-- nginx answers this with 502 and its own log line, "no live upstreams".
local NGX_BUSY = -3

-- A node's idle connections can all be stale, but a busy worker could supply them for ever.
local MOST_REPEATS = 64

local MOST_RACES = 32

-- The JIT drops a trace that grows too long, but starts a new one after a function it cannot compile.
local end_trace = debug.getregistry --[[@as function]]

local _M = {}


local function may_move_on(balancer, request)
    return #request.tried + 1 < balancer.settings.tries and has_another(balancer.choice, request.peer, request.tried)
end


-- An error on a reused connection is no fault of the peer's, which gets the request again so that the
-- key stays where it is. Should that one be stale too, another peer is the quicker way, if there is one.
-- Returns true if the request must end: nginx asks again after such an error, whatever its limit.
local function after_stale(balancer, request, is_taken_over)
    local peer, has_spare_try = request.peer, balancer.in_flight.watcher.has_spare_try(request.watch)
    if request.repeats >= MOST_REPEATS or request.is_repeat and has_spare_try and may_move_on(balancer, request) then
        in_flight.leave_peer(request)
        return not has_spare_try
    end
    local is_out = peer.is_removed or peer.node.down or peer.is_unhealthy
    balancer.in_flight:repeat_attempt(request, not (is_taken_over or is_out))
    return false
end


-- Takes nginx's word on the attempt before: "failed", or "next" for a status that is no fault. Returns
-- true if the request must end.
local function judge(balancer, request, is_taken_over)
    local watcher, watch = balancer.in_flight.watcher, request.watch
    local outcome, status = get_last_failure()
    if watcher.was_stale(watch) then
        return after_stale(balancer, request, is_taken_over)
    elseif outcome == "failed" then
        balancer.passive:failed(request.peer, status, status > 0 and not watcher.failure(watch, request.peer))
    else
        balancer.passive:answered(request.peer)
    end
    in_flight.leave_peer(request)
    return false
end


-- Returns the record of a request that nginx is retrying, which has a peer only if that is to get the
-- request again, and whether the request must end. The attempt before is judged by the pool that made it.
local function resume(balancer)
    local records = in_flight.all_running()
    local request, must_end = records[balancer] or open(balancer.in_flight), false
    for owner, record in pairs(records) do
        if record.peer then
            must_end = judge(owner, record, owner ~= balancer)
            in_flight.take_over(request, record)
        end
        if owner ~= balancer then
            owner.in_flight.watcher.follow(record.watch)
        end
    end
    balancer.in_flight.watcher.prepare_retry()
    return request, must_end
end


-- In another phase the request has no upstream, and nginx's structures must not be touched.
local function take_request(balancer)
    local outcome, _, err = get_last_failure()
    if outcome then
        return resume(balancer)
    elseif err then
        error("balance() belongs in balancer_by_lua (" .. err .. "); get() finds a key's node anywhere", 4)
    end
    return open(balancer.in_flight), false
end


local function warn_of_missing_key(balancer, node)
    if not balancer.settings.spread_empty and balancer.logger:is_due("key") then
        balancer.logger:warn("this request has nothing in ", balancer.key.description,
                             ", and all such requests go to one node, now ", quote(node.name))
    end
end


-- Another worker can take a peer's last room between the choice and the count, and then the choice is made
-- anew. In the end the bound gives way, since it is no reason to fail a request.
local function win_peer(balancer, request, key, key_length)
    for race = 1, MOST_RACES do
        local peer, bound, passed_over = peer_for(balancer.choice, key, key_length, request.tried)
        bound = race < MOST_RACES / 2 and bound or NO_LIMIT
        if balancer.loads then
            end_trace()
        end
        if not peer or take_peer(balancer.in_flight, request, peer, bound, false) then
            return peer, passed_over
        end
    end
end


local function choose_peer(balancer, request, given_key)
    local key, key_length, has_key = read_key(balancer.key, given_key)
    wake(balancer.passive)
    local peer, passed_over = win_peer(balancer, request, key, key_length)
    if not peer then
        return
    end

    take_turn(peer)
    count(balancer.counters, "requests", peer.node.name)
    if passed_over then
        count(balancer.counters, "passed_on", passed_over.name)
    end
    if not has_key then
        warn_of_missing_key(balancer, peer.node)
    end
end


local function send(balancer, request, host)
    local peer = request.peer
    if not peer then
        return exit(NGX_BUSY)
    end
    balancer.in_flight.watcher.start(request.watch, may_move_on(balancer, request), request.repeats)
    local ok, err = set_current_peer(peer.host, peer.port, host)
    if not ok then
        balancer.logger:error("cannot use ", quote(peer.address), ": ", err)
        return exit(ngx.ERROR)
    end
    return peer.node.name, peer.address
end


---@param balancer chash.Balancer
---@param key? string|number
---@param host? string for SNI
---@return string? name, string? address of the peer that it chose
function _M.begin(balancer, key, host)
    end_trace()
    local request, must_end = take_request(balancer)
    end_trace()
    if not (request.peer or must_end) and #request.tried < balancer.settings.tries then
        choose_peer(balancer, request, key)
    end
    end_trace()
    return send(balancer, request, host)
end


return _M
