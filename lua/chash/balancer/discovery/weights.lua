-- Reduces the weights of SRV records, which run to 65,535, to small whole numbers. A record's `given`
-- weight over its `unit` is its `weight`. A new weight moves keys, so the unit carries over from the
-- last answer for as long as the targets that stay keep their proportions.

local ipairs = ipairs
local max = math.max

local HEAVIEST = 100
local FINEST_DIVISION = 10
local TOLERANCE = 0.05


local function reduce(given, unit)
    return max(1, math.min(HEAVIEST, math.floor(given / unit + 0.5)))
end


local function is_close(records, unit)
    for _, record in ipairs(records) do
        if record.given > 0 and math.abs(reduce(record.given, unit) * unit / record.given - 1) > TOLERANCE then
            return false
        end
    end
    return true
end


-- Returns the largest fraction of the least weight that keeps all the proportions.
local function fresh_unit(records)
    local least, most = math.huge, 0
    for _, record in ipairs(records) do
        least, most = math.min(least, record.given > 0 and record.given or least), max(most, record.given)
    end
    if most == 0 then
        return 1
    end
    local division = 1
    while division < FINEST_DIVISION and not is_close(records, least / division) do
        division = division + 1
    end
    return max(least / division, most / HEAVIEST)
end


-- Returns the last unit, or nil if the proportions have changed. Kubernetes gives each of n pods
-- 100 / n, so an arrival scales every weight.
local function carried_unit(records, before)
    local now_given, then_given, unit
    for _, record in ipairs(records) do
        local old = before[record]
        if old and not unit and old.given > 0 and record.given > 0 then
            now_given, then_given, unit = record.given, old.given, old.unit
        end
    end
    for _, record in ipairs(unit and records or {}) do
        if before[record] and record.given * then_given ~= before[record].given * now_given then
            return nil
        end
    end
    return unit and unit * now_given / then_given
end


local function weigh_tier(records, last)
    local before = {}
    for _, record in ipairs(records) do
        before[record] = last[record.target .. ":" .. record.port]
    end
    local carried = carried_unit(records, before)
    local unit = carried or fresh_unit(records)
    for _, record in ipairs(records) do
        record.unit = unit
        record.weight = carried and before[record] and before[record].weight or reduce(record.given, unit)
    end
end


---Sets the unit and the weight of each record, given those of the last answer.
---@param records chash.DnsRecord[]
---@param last chash.DnsRecord[]
return function(records, last)
    for _, is_backup in ipairs{ false, true } do
        local now_in_tier, then_in_tier = {}, {}
        for _, record in ipairs(records) do
            now_in_tier[#now_in_tier + 1] = record.is_backup == is_backup and record or nil
        end
        for _, record in ipairs(last) do
            then_in_tier[record.target .. ":" .. record.port] = record.is_backup == is_backup and record or nil
        end
        weigh_tier(now_in_tier, then_in_tier)
    end
end
