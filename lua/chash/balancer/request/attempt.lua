-- Begins the running request's next attempt: judges the one before, chooses a peer, and tells nginx.

local in_flight = require "chash.balancer.request.in_flight"
local pools = require "chash.balancer.pool.pool"
local ngx_balancer = require "ngx.balancer"
local quote = require("chash.arguments").quote

local exit = ngx.exit
local get_last_failure = ngx_balancer.get_last_failure
local set_current_peer = ngx_balancer.set_current_peer

-- nginx answers this with 502 and its own log line, "no live upstreams".
local NGX_BUSY = -3

-- A node's idle connections can all be stale, but a busy worker could supply them for ever.
local MOST_REPEATS = 64

-- The JIT drops a trace that grows too long, but starts a new one after a function it cannot compile.
local end_trace = debug.getregistry

local _M = {}


local function may_move_on(balancer, request)
    return #request.tried + 1 < balancer.settings.tries and balancer.choice:has_another(request.peer, request.tried)
end


-- An error on a reused connection is no fault of the peer's, which gets the request again so that the
-- key stays where it is. Should that one be stale too, another peer is the quicker way, if there is one.
local function should_repeat(balancer, request)
    local peer = request.peer
    return request.repeats < MOST_REPEATS and not (peer.is_removed or peer.node.down or peer.is_unhealthy)
           and not (request.is_repeat and may_move_on(balancer, request))
end


-- Takes nginx's word on the attempt before: "failed", or "next" for a status that is no fault.
local function judge(balancer, request, outcome, status)
    local watcher, watch = balancer.in_flight.watcher, request.watch
    if watcher.was_stale(watch) then
        if should_repeat(balancer, request) then
            return in_flight.repeat_attempt(request)
        end
    elseif outcome == "failed" then
        balancer.passive:failed(request.peer, status, status > 0 and watcher.is_answered(watch))
    else
        balancer.passive:answered(request.peer)
    end
    in_flight.leave_peer(request)
end


-- Returns the running request's record. It has a peer only if that is to get the request again.
local function take_request(balancer)
    local outcome, status = get_last_failure()
    local request = outcome and balancer.in_flight:running()
    if not request then
        return balancer.in_flight:open()
    end
    judge(balancer, request, outcome, status)
    return request
end


local function warn_of_missing_key(balancer, node)
    if not balancer.settings.spread_empty and balancer.logger:is_due("key") then
        balancer.logger:warn("this request has nothing in ", balancer.key.description,
                             ", and all such requests go to one node, now ", quote(node.name))
    end
end


local function choose_peer(balancer, request, given_key)
    local key, key_length, has_key = balancer.key:read(given_key)
    balancer.passive:wake()
    local peer, passed_over = balancer.choice:peer_for(key, key_length, request.tried)
    if not peer then
        return
    end

    pools.take_turn(peer)
    in_flight.take_peer(request, peer)
    balancer.passive:began(peer)
    balancer.counters:add("requests", peer.node.name)
    if passed_over then
        balancer.counters:add("passed_on", passed_over.name)
    end
    if not has_key then
        warn_of_missing_key(balancer, peer.node)
    end
end


local function send(balancer, request)
    local peer = request.peer
    if not peer then
        return exit(NGX_BUSY)
    end
    balancer.in_flight.watcher.start(request.watch, may_move_on(balancer, request), request.repeats)
    local ok, err = set_current_peer(peer.host, peer.port)
    if not ok then
        balancer.logger:error("cannot use ", quote(peer.address), ": ", err)
        return exit(ngx.ERROR)
    end
    return peer.node.name
end


---@param balancer chash.Balancer
---@param key? string|number
---@return string? name of the node that it chose
function _M.begin(balancer, key)
    end_trace()
    local request = take_request(balancer)
    end_trace()
    if not request.peer and #request.tried < balancer.settings.tries then
        choose_peer(balancer, request, key)
    end
    end_trace()
    return send(balancer, request)
end


return _M
