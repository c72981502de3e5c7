-- The text of a posted answer. An answer is a list of records, each with a `target`, its `ips`, and the
-- `source` name that gave it; a service's also have a port and weights. The text is sorted, so DNS's
-- own order plays no part.

local format = string.format

local _M = {}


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
