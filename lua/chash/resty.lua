-- The interface of lua-resty-balancer's resty.chash, with the same placement. Like the original,
-- it raises when a change fails.

local chash = require "chash"
local core = require "chash.core"

local error = error
local pairs = pairs
local setmetatable = setmetatable
local tonumber = tonumber
local tostring = tostring
local locate = core.locate

local _M = {}
local mt = { __index = _M }


local function must(result, err)
    if not result then
        error(err, 0)
    end
    return result
end


function _M.reinit(self, nodes)
    local list, ids, weights = {}, {}, {}
    for id, weight in pairs(nodes) do
        weights[id] = tonumber(weight) or weight
        list[#list + 1] = { name = tostring(id), weight = weights[id] }
        ids[tostring(id)] = id
    end
    must(self.ring:set(list))
    self.nodes, self.ids, self.npoints = weights, ids, core.count_points(self.core)
end


function _M.new(_, nodes)
    local ring = must(chash.new{ layout = "resty" })
    local self = setmetatable({ ring = ring, core = ring.core }, mt)
    self:reinit(nodes)
    return self
end


function _M.find(self, key)
    local name, index = locate(self.core, tostring(key))
    if not name then
        return nil
    end
    return self.ids[name], index
end


function _M.next(self, index)
    if self.npoints == 0 then
        return nil
    end
    index = (index + 1) % self.npoints
    return self.ids[core.point_name(self.core, index)], index
end


function _M.delete(self, id)
    if self.nodes[id] then
        must(self.ring:remove(tostring(id)))
        self.nodes[id], self.ids[tostring(id)] = nil, nil
        self.npoints = core.count_points(self.core)
    end
end


local function reweigh(self, id, weight)
    local name = tostring(id)
    if self.ids[name] ~= nil and self.ids[name] ~= id then
        error("the id " .. name .. " is given both as a number and as a string", 0)
    end
    must(self.ring:add(name, weight))
    self.nodes[id], self.ids[name] = weight, id
    self.npoints = core.count_points(self.core)
end


function _M.incr(self, id, weight)
    reweigh(self, id, (self.nodes[id] or 0) + (tonumber(weight) or 1))
end


function _M.decr(self, id, weight)
    local left = (self.nodes[id] or 0) - (tonumber(weight) or 1)
    if left <= 0 then
        _M.delete(self, id)
    elseif self.nodes[id] then
        reweigh(self, id, left)
    end
end


function _M.set(self, id, weight)
    weight = tonumber(weight) or 0
    if weight == (self.nodes[id] or 0) then
        return true
    end
    if weight == 0 then
        _M.delete(self, id)
    else
        reweigh(self, id, weight)
    end
end


return _M
