-- The text of a shared answer, which is a list of records. It is sorted, so DNS's own order plays no part.

local format = string.format

---@class chash.DnsRecord
---@field target string
---@field ips string[]
---@field source string the name that gave it, with its search domain
---@field port? integer this and the rest are a service's
---@field is_backup? boolean
---@field given? integer DNS's weight
---@field unit? number
---@field weight? integer

local _M = {}


---@param records chash.DnsRecord[]
---@return string
function _M.encode(records)
    local lines = {}
    for i, record in ipairs(records) do
        table.sort(record.ips)
        lines[i] = format("%s %d %s %d %d %d %.17g %s\n", record.target, record.port or 0, record.source,
                          record.is_backup and 1 or 0, record.given or 0, record.weight or 0, record.unit or 0,
                          table.concat(record.ips, " "))
    end
    table.sort(lines)
    return table.concat(lines)
end


---@param text? string
---@return chash.DnsRecord[]
function _M.decode(text)
    local records = {}
    for target, port, source, backup, given, weight, unit, ips in
        string.gmatch(text or "", "(%S+) (%d+) (%S+) (%d) (%d+) (%d+) (%S+) ([^\n]*)\n")
    do
        local record = {
            target = target, port = tonumber(port), source = source, is_backup = backup == "1",
            given = tonumber(given), weight = tonumber(weight), unit = tonumber(unit), ips = {},
        }
        for ip in string.gmatch(ips, "%S+") do
            record.ips[#record.ips + 1] = ip
        end
        records[#records + 1] = record
    end
    return records
end


return _M
