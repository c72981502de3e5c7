-- Puts single questions to the name servers, through lua-resty-dns.

local blocking = require "chash.balancer.discovery.blocking"

-- OpenResty's name for it, then Debian's.
local MODULES = { "resty.dns.resolver", "nginx.dns.resolver" }

local TIMEOUT_MILLISECONDS = 1000
local ROUNDS = 2
local NXDOMAIN = 3
local CNAME = 5
local MOST_ALIASES = 8

---@class chash.DnsClient
---@field configuration chash.DnsConfiguration
---@field private sockets? chash.BlockingSockets
---@field private library? table
---@field private resolvers table<chash.Address, table>
---@field private place integer that of the server to ask next
local _M = { A = 1, AAAA = 28, SRV = 33 }
local mt = { __index = _M }

local module_name, library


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


---With a deadline, the client blocks the process until then at most, and must be closed.
---@param configuration chash.DnsConfiguration
---@param deadline? number
---@return chash.DnsClient
function _M.new(configuration, deadline)
    local self = setmetatable({ configuration = configuration, resolvers = {}, place = 1 }, mt)
    self.sockets = deadline and blocking.new(deadline)
    return self
end


function _M.close(self)
    self.sockets:close()
end


local function put(self, server, name, record_type)
    if not library then
        assert(_M.is_installed())
    end
    self.library = self.library or self.sockets and self.sockets:load(module_name) or library

    local resolver, err = self.resolvers[server], nil
    if not resolver then
        resolver, err = self.library:new{
            nameservers = { { server.host, server.port } }, retrans = 1, timeout = TIMEOUT_MILLISECONDS,
        }
        self.resolvers[server] = resolver
    end
    if not resolver then
        return nil, err
    end
    return resolver:query(name, { qtype = record_type })
end


-- The library gives up at a server's first refusal, so the turns are taken here. It raises on some
-- malformed replies.
local function put_to_any(self, name, record_type)
    local servers, failure = self.configuration.servers, nil
    local is_silent = true
    for _ = 1, ROUNDS * #servers do
        local server = servers[self.place]
        local called, reply, err = pcall(put, self, server, name, record_type)
        if called and reply and (not reply.errcode or reply.errcode == NXDOMAIN) then
            return reply
        elseif called and reply then
            failure, is_silent = server.endpoint .. " says: " .. reply.errstr, false
        else
            failure = called and err or reply
        end
        self.place = self.place % #servers + 1
    end
    return nil, failure, is_silent
end


---Returns a name's records of one type, which are none for NXDOMAIN, and their TTL. Otherwise it returns
---nil, the reason, and whether no server answered at all.
---@param name string
---@param record_type integer
---@return table[]? records, number|string ttl_or_error, boolean? is_silent
function _M.query(self, name, record_type)
    local ttl = math.huge
    for _ = 1, MOST_ALIASES do
        local reply, failure, is_silent = put_to_any(self, name, record_type)
        if not reply then
            return nil, failure, is_silent
        end

        local records, alias = {}, nil
        for _, record in ipairs(reply) do
            ttl = math.min(ttl, record.ttl)
            alias = record.type == CNAME and record.cname or alias
            records[#records + 1] = record.type == record_type and record or nil
        end
        if #records > 0 or reply.errcode or not alias then
            return records, ttl
        end
        name = alias -- the server did not follow it
    end
    return nil, "its CNAMEs go round in a loop", false
end


return _M
