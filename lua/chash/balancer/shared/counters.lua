-- Counts each node's requests, failures and keys passed on, over all workers. A worker keeps its own
-- counts until it flushes them to the dict.

local ipairs = ipairs
local pairs = pairs

---@alias chash.CounterKind "requests"|"failures"|"passed_on"

---@class chash.Counters
---@field private dict chash.Dict
---@field private unwritten table<chash.CounterKind, table<string, integer>> by the node's name
local _M = { KINDS = { "requests", "failures", "passed_on" } }
local mt = { __index = _M }


---@param dict chash.Dict
---@return chash.Counters
function _M.new(dict)
    return setmetatable({ dict = dict, unwritten = { requests = {}, failures = {}, passed_on = {} } }, mt)
end


---@param kind chash.CounterKind
---@param name string
function _M.add(self, kind, name)
    local counts = self.unwritten[kind]
    counts[name] = (counts[name] or 0) + 1
end


---@param kind chash.CounterKind
---@param name string
---@return integer
function _M.total(self, kind, name)
    return (self.dict.memory:get(self.dict:node_key(kind, name)) or 0) + (self.unwritten[kind][name] or 0)
end


---@param names table<string, any> those of the nodes that have left
function _M.forget(self, names)
    for name in pairs(names) do
        for _, kind in ipairs(_M.KINDS) do
            self.unwritten[kind][name] = nil
            self.dict.memory:delete(self.dict:node_key(kind, name))
        end
    end
end


-- A new counter evicts nothing, and leaves a third of the dict for changes to the list.
local function write(self, key, amount)
    local memory, log = self.dict.memory, self.dict.log
    if not memory:incr(key, amount) then
        if memory:free_space() >= memory:capacity() / 3 then
            memory:safe_add(key, 0)
        end
        if not memory:incr(key, amount) and log:is_due("counters") then
            log:warn("the lua_shared_dict has no room for some nodes' counters; make it larger")
        end
    end
end


function _M.flush(self)
    for kind, counts in pairs(self.unwritten) do
        for name, amount in pairs(counts) do
            write(self, self.dict:node_key(kind, name), amount)
            counts[name] = nil
        end
    end
end


return _M
