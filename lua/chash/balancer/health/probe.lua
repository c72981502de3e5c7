-- Probes one peer once: a TCP connect, and with a path, a GET. One timeout covers it all, and it reads
-- no further than the status, so no reply can keep it.

local now = ngx.now

local LONGEST_PREAMBLE = 8192


local function limit(socket, deadline)
    socket:settimeout(math.max(1, math.ceil((deadline - now()) * 1000)))
end


-- Returns the status of the final reply, past any interim ones such as 103.
local function read_status(socket, deadline)
    local text, size = "", 0
    while size < LONGEST_PREAMBLE do
        local status = tonumber(string.match(text, "^HTTP/%d%.%d (%d%d%d)"))
        local after_interim = status and status < 200 and string.match(text, "\r?\n\r?\n(.*)$")
        if status and status >= 200 then
            return status
        elseif after_interim then
            text = after_interim
        elseif not status and #text >= #"HTTP/1.1 200" then
            break
        elseif now() >= deadline then
            return nil, "timeout"
        else
            limit(socket, deadline)
            local data, err = socket:receiveany(1024)
            if not data then
                return nil, err
            end
            text, size = text .. data, size + #data
        end
    end
    return nil, "its reply is not HTTP"
end


local function ask(socket, peer, rule, deadline)
    local port = peer.port and (rule.port or peer.port)
    local ok, err
    limit(socket, deadline)
    if port then
        ok, err = socket:connect(peer.host, port)
    else
        ok, err = socket:connect(peer.host)
    end
    if not (ok and rule.path) then
        return ok, err
    end

    local host = rule.host or port and (peer.node.dns_name or peer.host) .. ":" .. port or "localhost"
    limit(socket, deadline)
    ok, err = socket:send{
        "GET ", rule.path, " HTTP/1.1\r\nHost: ", host, "\r\nUser-Agent: libchash\r\nConnection: close\r\n\r\n",
    }
    if not ok then
        return nil, err
    end

    local status, failure = read_status(socket, deadline)
    if not status then
        return nil, failure
    elseif rule.accepted then
        return rule.accepted[status], "status " .. status
    end
    return status < 400, "status " .. status
end


---@param peer chash.Peer
---@param rule chash.CheckSettings
---@return boolean passed, string? cause
return function(peer, rule)
    local socket = ngx.socket.tcp()
    local ok, cause = ask(socket, peer, rule, now() + rule.timeout)
    socket:close()
    if ok then
        return true
    end
    return false, cause
end
