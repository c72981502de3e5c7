-- A process's cosockets and its lua-resty-dns, over a simulated network. That has `backend(address)`, which
-- says how one behaves now; `reply_to(request)`, which gives a backend's reply; and `answer(name, type, over_tcp)`,
-- which gives DNS's reply or else the error.

local LATENCY = 0.002
local ADDITIONAL_SECTION = 3

local _M = {}


function _M.tcp(process, network)
    local socket, seconds, sent = {}, 60, nil

    local function time_out()
        process:sleep(seconds)
        return nil, "timeout"
    end

    function socket.settimeout(_, milliseconds)
        seconds = milliseconds / 1000
    end

    function socket.connect(_, host, port)
        if process.is_out_of_connections then
            return nil, "too many open files"
        end
        local state = network:backend(port and host .. ":" .. port or host)
        if state == "silent" then
            return time_out()
        end
        process:sleep(LATENCY)
        if state == "refusing" then
            return nil, "connection refused"
        end
        return 1
    end

    function socket.send(_, data)
        sent = type(data) == "table" and table.concat(data) or data
        return #sent
    end

    function socket.sslhandshake() return true end
    function socket.getreusedtimes() return 0 end
    function socket.receiveany() return network.reply_to(sent) end
    function socket.close() return 1 end
    return socket
end


-- At start-up the real one blocks, on sockets of the balancer's own. Here no time passes then.
function _M.resolver(process, network)
    local function ask(resolver, name, options, over_tcp)
        local is_blocking = process.context.phase:find("^init")
        if process.is_out_of_connections then
            return nil, "failed to send request to UDP server: too many open files"
        end
        local reply, err = (process.name_server or network):answer(name, options.qtype, over_tcp)
        if not is_blocking then
            process:sleep(err == "timeout" and resolver.seconds or LATENCY)
        end
        if not reply then
            return nil, (over_tcp and "failed to connect to TCP server: "
                         or "failed to receive reply from UDP server: ") .. err
        end

        local records = { errcode = reply.errcode, errstr = reply.errstr }
        for _, record in ipairs(reply) do
            if record.section ~= ADDITIONAL_SECTION or options.additional_section then
                records[#records + 1] = setmetatable({}, { __index = record })
            end
        end
        return records
    end

    local methods = {
        TYPE_A = 1, TYPE_CNAME = 5, TYPE_AAAA = 28, TYPE_SRV = 33, SECTION_AN = 1, SECTION_AR = ADDITIONAL_SECTION,
        query = function(resolver, name, options) return ask(resolver, name, options, false) end,
        tcp_query = function(resolver, name, options) return ask(resolver, name, options, true) end,
        set_timeout = function(resolver, milliseconds) resolver.seconds = milliseconds / 1000 end,
    }
    function methods.new(_, options)
        local socket = _M.tcp(process, network)
        return setmetatable({ seconds = options.timeout / 1000, socks = { socket }, tcp_sock = socket },
                            { __index = methods })
    end
    return methods
end


return _M
