-- A ring and the list that it was built from. A pool has one for its nodes and one for its backups.

local chash = require "chash"

local ipairs = ipairs

local _M = {}
local mt = { __index = _M }


local function build(options, list)
    local settings = { nodes = list }
    for key, value in pairs(options) do
        settings[key] = value
    end
    return chash.new(settings)
end


function _M.new(settings)
    local ring, err = build(settings.options)
    if not ring then
        return nil, err
    end
    if settings.balance_floor > 0 then
        ring:set_load_floor(settings.balance_floor)
    end
    return setmetatable({ options = settings.options, ring = ring, list = {} }, mt)
end


local function holds(self, list)
    if #list ~= #self.list then
        return false
    end
    for i, node in ipairs(list) do
        if node.name ~= self.list[i].name or node.weight ~= self.list[i].weight then
            return false
        end
    end
    return true
end


-- Reports whether a ring with these options would take a list of { name, weight }.
function _M.would_take(options, list)
    local trial, err = build(options, list)
    if not trial then
        return nil, err
    end
    trial:close()
    return true
end


function _M.check(self, list)
    if holds(self, list) then
        return true
    end
    return _M.would_take(self.options, list)
end


function _M.set(self, list)
    if not holds(self, list) then
        local ok, err = self.ring:set(list)
        if not ok then
            return nil, err
        end
        self.list = list
    end
    return true
end


-- Returns the names of the first live nodes from a key onwards, up to `count`, but for those in skip.
function _M.walk(self, key, skip, count)
    local is_skipped, names = {}, {}
    for _, name in ipairs(skip) do
        is_skipped[name] = true
    end
    for _, name in ipairs(self.ring:get_n(key, #skip + count) or {}) do
        if not is_skipped[name] and #names < count then
            names[#names + 1] = name
        end
    end
    return names
end


return _M
