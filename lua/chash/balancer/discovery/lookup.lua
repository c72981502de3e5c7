-- Finds the records of a host or a service. Each function takes a client, a name and the last answer's
-- records. It returns the new records and their TTL, or nil and a reason if the last ones must stand.

local address = require "chash.balancer.config.address"
local client = require "chash.balancer.discovery.client"
local system = require "chash.balancer.discovery.system"
local weigh = require "chash.balancer.discovery.weights"

local ipairs = ipairs
local min = math.min

local _M = {}


local function distinct(ips)
    local seen, list = {}, {}
    for _, ip in ipairs(ips) do
        list[#list + 1], seen[ip] = not seen[ip] and ip or nil, true
    end
    return list
end


-- Returns the addresses of a whole name, as client.query returns records. Some servers fail every
-- question of one family, so a family that fails keeps its last addresses and leaves the other alone.
local function addresses_of(dns, name, last_ips)
    local ips, ttl, failure = {}, math.huge, nil
    for _, family in ipairs{ client.A, client.AAAA } do
        local records, ttl_or_err, is_silent = dns:query(name, family)
        if is_silent and family == client.A then
            return nil, ttl_or_err, true
        end
        for _, record in ipairs(records or {}) do
            ips[#ips + 1], ttl = address.ip(record.address), min(ttl, ttl_or_err)
        end
        for _, ip in ipairs(not records and last_ips or {}) do
            if (ip:sub(1, 1) == "[") == (family == client.AAAA) then
                ips[#ips + 1], failure = ip, ttl_or_err
            end
        end
        failure = failure or not records and family == client.A and ttl_or_err
    end
    if failure and ttl == math.huge then
        return nil, failure, false
    end
    return distinct(ips), failure and 0 or ttl
end


-- Tries each name that the search domains make, until one has records. A server's error is final for
-- the name that answered last time: another name could be another service.
local function search(dns, name, last, find)
    local failure
    for _, candidate in ipairs(system.candidates(dns.configuration, name)) do
        local answered_before = last[1] and last[1].source == candidate
        local records, ttl_or_err, is_silent = find(dns, candidate, answered_before and last or {})
        if not records and (is_silent or answered_before) then
            return nil, ttl_or_err
        elseif not records then
            failure = ttl_or_err
        elseif records[1] then
            for _, record in ipairs(records) do
                record.source = candidate
            end
            return records, ttl_or_err
        end
    end
    if failure and not last[1] then
        return nil, failure
    end
    return {}, 0
end


local function find_host(dns, name, last)
    local ips, ttl_or_err, is_silent = addresses_of(dns, name, last[1] and last[1].ips)
    return ips and { ips[1] and { target = name, ips = ips } }, ttl_or_err, is_silent
end


---@param dns chash.DnsClient
---@param name string
---@param last chash.DnsRecord[]
---@return chash.DnsRecord[]?, number|string ttl_or_error
function _M.host(dns, name, last)
    local ips = system.hosts(name)
    if ips[1] then
        return { { source = "/etc/hosts", target = name, ips = distinct(ips) } }, 0
    end
    return search(dns, name, last, find_host)
end


-- Returns a record for each target and port, at its best priority. A target of "." is no service.
local function targets_of(services)
    local by_name, records, best = {}, {}, math.huge
    table.sort(services, function(a, b)
        return a.priority < b.priority or a.priority == b.priority and a.weight > b.weight
    end)
    for _, service in ipairs(services) do
        local target = service.target:lower()
        local name = target .. ":" .. service.port
        if address.is_name(target) and service.port > 0 and not by_name[name] then
            best = min(best, service.priority)
            by_name[name] = {
                target = target, port = service.port, given = service.weight, is_backup = service.priority > best,
            }
            records[#records + 1] = by_name[name]
        end
    end
    return records
end


local function find_service(dns, name, last)
    local services, ttl, is_silent = dns:query(name, client.SRV)
    if not services then
        return nil, ttl, is_silent
    end
    local last_ips, records = {}, targets_of(services)
    for _, record in ipairs(last) do
        last_ips[record.target] = record.ips
    end

    for _, record in ipairs(records) do
        local ips, ips_ttl = distinct(system.hosts(record.target)), 0
        if not ips[1] then
            ips, ips_ttl = addresses_of(dns, record.target, last_ips[record.target])
        end
        record.ips, ttl = ips or last_ips[record.target] or {}, min(ttl, ips and ips[1] and ips_ttl or 0)
    end
    weigh(records, last)
    return records, ttl
end


---@param dns chash.DnsClient
---@param name string
---@param last chash.DnsRecord[]
---@return chash.DnsRecord[]?, number|string ttl_or_error
function _M.service(dns, name, last)
    return search(dns, name, last, find_service)
end


return _M
