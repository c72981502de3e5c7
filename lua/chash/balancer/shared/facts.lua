-- The dict's keys that belong to one node, such as its counters. A shared roll names the nodes that may
-- have any, so that a worker can delete those of a node that it never knew, as after a reload.

local map = require "chash.balancer.shared.map"

local now = ngx.now
local pairs = pairs

local FACTS = { "requests", "failures", "passed_on", "back" }

---@alias chash.Fact chash.CounterKind|"back"

---@class chash.Facts
---@field private memory ngx.shared.DICT
---@field private infix string
---@field private roll chash.SharedMap
---@field private present table<string, any> this worker's nodes, by name
---@field private retry_at number when to try again to put them on the roll
local _M = {}
local mt = { __index = _M }


---@param dict chash.Dict
---@return chash.Facts
function _M.new(dict)
    return setmetatable({
        memory = dict.memory, roll = map.new(dict, "nodes"), present = {}, retry_at = math.huge,
        infix = ":" .. #dict.pool_name .. ":" .. dict.pool_name, -- the length keeps any two names apart
    }, mt)
end


---@param fact chash.Fact
---@param name string the node's
---@return string
function _M.key(self, fact, name)
    return "chash:" .. fact .. self.infix .. name
end


local function enrol(self, others)
    local names = {}
    for _, source in ipairs{ self.present, others } do
        for name in pairs(source) do
            names[name] = ""
        end
    end
    self.retry_at = self.roll:write(names) and math.huge or now() + 1
end


---Deletes the keys of all other nodes. A draining worker may be behind, so it deletes none.
---@param present table<string, any> by name
function _M.keep_only(self, present)
    local before = self.roll:read()
    self.present = present
    if ngx.worker.exiting() then
        return enrol(self, before)
    end
    enrol(self, {})
    for name in pairs(before) do
        if not present[name] then
            for _, fact in ipairs(FACTS) do
                self.memory:delete(self:key(fact, name))
            end
        end
    end
end


---Stores a fact unless its node has left. It evicts nothing. Returns false if the dict has no room.
---@param method "safe_add"|"safe_set"
---@param fact chash.Fact
---@param name string
---@param value number
---@param lifetime? number
---@return boolean
function _M.store(self, method, fact, name, value, lifetime)
    if now() >= self.retry_at then
        enrol(self, self.roll:read())
    end
    local key = self:key(fact, name)
    local _, err = self.memory[method](self.memory, key, value, lifetime)
    if not self.roll:read()[name] then -- looking only now leaves no moment for the node to go unnoticed
        self.memory:delete(key)
        return self.retry_at == math.huge
    end
    return err ~= "no memory"
end


---Returns the time to come that another worker has set for a fact, or else sets this one.
---@param fact chash.Fact
---@param name string
---@param time number
---@return number
function _M.agree_on_time(self, fact, name, time)
    local agreed = self.memory:get(self:key(fact, name)) --[[@as number?]]
    if agreed and agreed > now() then
        return agreed
    end
    self:store("safe_set", fact, name, time, math.max(time - now(), 0) + 1)
    return time
end


return _M
