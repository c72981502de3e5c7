-- Stands in for the lua_shared_dict of a pool that has none, so that each worker resolves, checks
-- and counts for itself. Nothing expires, since no other process can have left it behind.

local _M = {}
local mt = { __index = _M }


function _M.new()
    return setmetatable({ values = {} }, mt)
end


function _M.get(self, key)
    return self.values[key]
end


function _M.safe_set(self, key, value)
    self.values[key] = value
    return true
end


function _M.safe_add(self, key, value)
    if self.values[key] ~= nil then
        return false, "exists"
    end
    return self:safe_set(key, value)
end


function _M.delete(self, key)
    self.values[key] = nil
end


function _M.incr(self, key, amount)
    self.values[key] = self.values[key] and self.values[key] + amount
    return self.values[key]
end


function _M.capacity()
    return math.huge
end
_M.free_space = _M.capacity


return _M
