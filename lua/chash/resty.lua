-- The interface of lua-resty-balancer's resty.chash, with the same placement. Like the original,
-- it raises when a change fails.
--
-- Its users read the original's fields, so these are as it has them: nodes, ids, points, npoints,
-- and size, the most points that the ring has had since it was last given a whole list.

local chash = require "chash"
local core = require "chash.core"
local new_tab = require "table.new"

local error = error
local max = math.max
local pairs = pairs
local setmetatable = setmetatable
local tonumber = tonumber
local tostring = tostring
local type = type
local locate = core.locate

local _M = {}
local mt = { __index = _M }


local function must(result, err)
    if not result then
        error(err, 0)
    end
    return result
end


local function count_points(self)
    self.npoints = core.count_points(self.core)
    self.size = max(self.size, self.npoints)
end


-- Stands for the original's array of { hash, id }, and reads a point only when it is asked for.
local function points_of(self)
    return setmetatable({}, { __index = function(_, index)
        if type(index) == "number" and index >= 0 and index < self.npoints then
            return { hash = core.point_hash(self.core, index), id = self.place_of[core.point_name(self.core, index)] }
        end
    end })
end


function _M.reinit(self, nodes)
    local list, weights, id_of = {}, {}, {}
    for id, weight in pairs(nodes) do
        local name = tostring(id)
        weights[id], id_of[name] = tonumber(weight) or weight, id
        list[#list + 1] = { name = name, weight = weights[id] }
    end
    must(self.ring:set(list))

    local ids, place_of = new_tab(#list, 0), new_tab(0, #list)
    for place = 1, #list do
        local name = list[place].name
        ids[place], place_of[name] = id_of[name], place
    end
    self.nodes, self.ids, self.id_of, self.place_of, self.size = weights, ids, id_of, place_of, 0
    count_points(self)
end


function _M.new(_, nodes)
    local ring = must(chash.new{ layout = "resty" })
    local self = setmetatable({ ring = ring, core = ring.core }, mt)
    self.points = points_of(self)
    self:reinit(nodes)
    return self
end


function _M.find(self, key)
    local name, index = locate(self.core, tostring(key))
    if not name then
        return nil
    end
    return self.id_of[name], index
end


function _M.next(self, index)
    if self.npoints == 0 then
        return nil
    end
    index = (index + 1) % self.npoints
    return self.id_of[core.point_name(self.core, index)], index
end


function _M.delete(self, id)
    if self.nodes[id] then
        local name = tostring(id)
        must(self.ring:remove(name))
        self.ids[self.place_of[name]] = nil
        self.nodes[id], self.id_of[name], self.place_of[name] = nil, nil, nil
        count_points(self)
    end
end


local function reweigh(self, id, weight)
    local name = tostring(id)
    if self.id_of[name] ~= nil and self.id_of[name] ~= id then
        error("the id " .. name .. " is given both as a number and as a string", 0)
    end
    must(self.ring:add(name, weight))
    local place = self.place_of[name] or #self.ids + 1
    self.nodes[id], self.ids[place], self.id_of[name], self.place_of[name] = weight, id, id, place
    count_points(self)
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
