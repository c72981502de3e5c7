-- A peer's passive health, by the rules of nginx's own max_fails and fail_timeout.

local quote = require("chash.arguments").quote

local now = ngx.now

local _M = {}


-- Names a peer in the log.
function _M.describe(peer)
    return "node " .. quote(peer.node.name) .. (peer.address ~= peer.node.name and " at " .. peer.address or "")
end


function _M.reset(peer)
    peer.fails, peer.failed_at, peer.checked_at, peer.is_reported = 0, 0, 0, false
    return peer
end


-- Returns when a peer's suspension ends, or false if it is not suspended.
function _M.suspended_until(peer, settings)
    local deadline = peer.checked_at + settings.fail_timeout
    return settings.max_fails > 0 and peer.fails >= settings.max_fails and now() < deadline and deadline
end


-- The first attempt after fail_timeout is a probe, and others stay away until it is answered.
function _M.begin_probe(peer, settings)
    if now() >= peer.checked_at + settings.fail_timeout then
        peer.checked_at = now()
        return true
    end
end


function _M.note_failure(peer)
    peer.fails, peer.failed_at, peer.checked_at = peer.fails + 1, now(), now()
end


-- A failed probe only prolongs a suspension, so it gets no line.
function _M.report_suspension(peer, status, is_answered, settings, log)
    if not peer.is_reported then
        peer.is_reported = true
        local cause = is_answered and "it answered with status " .. status
                      or status == 504 and "it timed out" or "its connection failed"
        log:warn(_M.describe(peer), " is suspended for ", settings.fail_timeout, " s: ", cause)
    end
end


-- Returns true if the answer clears the peer's failures.
function _M.note_answer(peer, log)
    if peer.failed_at < peer.checked_at then
        if peer.is_reported then
            log:warn(_M.describe(peer), " has recovered: it answered a request")
        end
        _M.reset(peer)
        return true
    end
end


return _M
