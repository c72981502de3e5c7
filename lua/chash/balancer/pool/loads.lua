-- Counts a tier's requests in flight, for bounded loads. The bound is that of the ring's own acquire,
-- asked of one node at a time, since a walk has other reasons to pass a node over.

---@class chash.Loads
---@field private per_mille integer balance_factor, to three decimal places
---@field private floor integer
---@field private by_name table<string, integer> it outlasts a node, whose requests may go on
---@field private total integer
local _M = {}
local mt = { __index = _M }


---@param settings chash.Settings
---@return chash.Loads
function _M.new(settings)
    local per_mille = math.floor(settings.balance_factor * 1000 + 0.5)
    return setmetatable({ per_mille = per_mille, floor = settings.balance_floor, by_name = {}, total = 0 }, mt)
end


---@param node chash.Node
---@return integer
function _M.of(self, node)
    return self.by_name[node.name] or 0
end


---Reports whether one more request would take a node over its bound.
---@param node chash.Node
---@param weight number the node's
---@param open_weight number that of all the nodes that could take the request
---@return boolean
function _M.is_full(self, node, weight, open_weight)
    local load = self:of(node)
    return load >= self.floor and load * open_weight * 1000 >= self.per_mille * (self.total + 1) * weight
end


---@param node chash.Node
---@param change 1|-1
function _M.add(self, node, change)
    local load = self:of(node) + change
    self.by_name[node.name], self.total = load > 0 and load or nil, self.total + change
end


return _M
