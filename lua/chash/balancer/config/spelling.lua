-- Refuses a field that a table should not have, and suggests the one that was meant.

local quote = require("chash.arguments").quote

local min = math.min

local _M = {}


-- Counts the letters to insert, delete, replace or swap to make one word the other.
local function distance(a, b)
    local rows = {}
    for i = 0, #a do
        rows[i] = { [0] = i }
        for j = 1, #b do
            local best = j
            if i > 0 then
                local differs = a:byte(i) == b:byte(j) and 0 or 1
                best = min(rows[i - 1][j] + 1, rows[i][j - 1] + 1, rows[i - 1][j - 1] + differs)
            end
            if i > 1 and j > 1 and a:byte(i) == b:byte(j - 1) and a:byte(i - 1) == b:byte(j) then
                best = min(best, rows[i - 2][j - 2] + 1)
            end
            rows[i][j] = best
        end
    end
    return rows[#a][#b]
end


local function advice(word, known)
    local names = {}
    for name in pairs(known) do
        names[#names + 1] = name
    end
    table.sort(names)

    local nearest, least = nil, math.max(2, #word / 2)
    for _, name in ipairs(names) do
        local edits = distance(word:lower():sub(1, 64), name)
        if edits < least or edits == least and not nearest then
            nearest, least = name, edits
        end
    end
    return nearest and "did you mean " .. quote(nearest) .. "?" or "it takes " .. table.concat(names, ", ")
end


---Returns true if every key of given is a key of known. Otherwise the message opens with `lacks`.
---@param given table
---@param known table<string, any>
---@param lacks string
---@return true?, string? error
function _M.check(given, known, lacks)
    for key in pairs(given) do
        if not known[key] then
            return nil, lacks .. " " .. quote(tostring(key)) .. "; " .. advice(tostring(key), known)
        end
    end
    return true
end


return _M
