-- Puts the questions of one lookup to the name servers, through lua-resty-dns.

local blocking = require "chash.balancer.discovery.blocking"

local ipairs = ipairs

-- OpenResty's name for it, then Debian's.
local MODULES = { "resty.dns.resolver", "nginx.dns.resolver" }

local TIMEOUT_MILLISECONDS = 1000
local BRIEF_MILLISECONDS_AT_STARTUP = 200
local ROUNDS = 2
local NXDOMAIN = 3
local CNAME = 5
local ADDITIONAL_SECTION = 3
local MOST_ALIASES = 8

---@class chash.DnsQuery
---@field name string
---@field type integer
---@field wants_tcp? boolean Consul's reply over UDP has three of the records, and does not say so
---@field is_brief? boolean it gets one try, since the lookup can do without it

---@class chash.DnsReply
---@field records table[] those of the type that was asked for, as the library gives them
---@field additional table[]
---@field ttl number
---@field is_nxdomain boolean

---@class chash.DnsClient
---@field configuration chash.DnsConfiguration
---@field threads chash.Threads
---@field expects_tcp? boolean whether a query that wants TCP tries it again before it settles for UDP
---@field tcp_failure? string why such a query was answered over UDP
---@field private place integer that of the server that answered last
local _M = { A = 1, AAAA = 28, SRV = 33 }
local mt = { __index = _M }

local module_name, library, blocking_library


---@return true?, string? error
function _M.is_installed()
    for _, name in ipairs(MODULES) do
        local found, module = pcall(require, name)
        if found then
            module_name, library = name, module
            return true
        end
    end
    return nil, "a host name needs lua-resty-dns, which OpenResty ships, and Debian as lua-nginx-dns"
end


---@param configuration chash.DnsConfiguration
---@param threads chash.Threads the module `blocking` brings its sockets too
---@return chash.DnsClient
function _M.new(configuration, threads)
    if not library then
        assert(_M.is_installed())
    end
    blocking_library = blocking_library or threads == blocking and blocking.load(module_name)
    return setmetatable({ configuration = configuration, threads = threads, place = 1 }, mt)
end


-- The library raises on some malformed replies, and leaves its sockets open. Each takes one of the
-- worker's connections, so a query over TCP first closes the UDP socket that it has no use for.
local function put(self, server, query, is_tcp)
    local is_blocking = self.threads == blocking
    local resolver, err = (is_blocking and blocking_library or library):new{
        nameservers = { { server.host, server.port } }, retrans = 1,
        timeout = is_blocking and query.is_brief and BRIEF_MILLISECONDS_AT_STARTUP or TIMEOUT_MILLISECONDS,
    }
    if not resolver then
        return nil, "cannot open a socket to " .. server.endpoint .. ": " .. err
    elseif is_tcp then
        resolver.socks[1]:close()
    end
    local called, reply, failure = pcall(is_tcp and resolver.tcp_query or resolver.query, resolver, query.name,
                                         { qtype = query.type, additional_section = query.type == _M.SRV })
    resolver.socks[1]:close()
    resolver.tcp_sock:close()
    if not called then
        return nil, reply
    end
    return reply, failure
end


-- The library gives up at a server's first refusal, so the turns are taken here.
local function put_to_any(self, query, is_tcp, rounds)
    local servers, place, failure, is_silent = self.configuration.servers, self.place, nil, true
    for _ = 1, query.is_brief and 1 or rounds * #servers do
        local reply, err = put(self, servers[place], query, is_tcp)
        if reply and (not reply.errcode or reply.errcode == NXDOMAIN) then
            self.place = place
            return reply
        end
        failure = reply and servers[place].endpoint .. " says: " .. reply.errstr or err
        is_silent, place = is_silent and not reply, place % #servers + 1
    end
    return nil, failure, is_silent
end


local function exchange(self, query)
    local is_tcp = query.wants_tcp and not self.tcp_failure
    if not is_tcp or query.is_brief then
        return put_to_any(self, query, is_tcp, ROUNDS)
    end
    local reply, tcp_failure = put_to_any(self, query, true, 1)
    if reply then
        return reply
    end
    local udp_reply, failure, is_silent = put_to_any(self, query, false, ROUNDS)
    if not udp_reply then
        return nil, failure, is_silent
    elseif self.expects_tcp then -- an outage of both may have just ended
        reply, tcp_failure = put_to_any(self, query, true, ROUNDS)
    end
    self.tcp_failure = tcp_failure
    return reply or udp_reply
end


---Returns a reply, or else nil, the reason, and whether no server answered at all.
---@param query chash.DnsQuery its name becomes that of any CNAME which the server does not follow
---@return chash.DnsReply?, string? error, boolean? is_silent
function _M.query(self, query)
    local ttl = math.huge
    for _ = 1, MOST_ALIASES do
        local reply, failure, is_silent = exchange(self, query)
        if not reply then
            return nil, failure, is_silent
        end

        local records, additional, alias = {}, {}, nil
        for _, record in ipairs(reply) do
            if record.section == ADDITIONAL_SECTION then
                additional[#additional + 1] = record
            else
                ttl = math.min(ttl, record.ttl)
                alias = record.type == CNAME and record.cname or alias
                records[#records + 1] = record.type == query.type and record or nil
            end
        end
        if #records > 0 or reply.errcode or not alias then
            return { records = records, additional = additional, ttl = ttl, is_nxdomain = reply.errcode == NXDOMAIN }
        end
        query.name = alias
    end
    return nil, "its CNAMEs go round in a loop", false
end


return _M
