-- Counts each node's requests, failures and keys passed on, over all workers. A worker keeps a tally of
-- each until it flushes them to the dict.

local ipairs = ipairs

local _M = { KINDS = { "requests", "failures", "passed_on" } }
local mt = { __index = _M }


function _M.new(home)
    return setmetatable({ home = home, waiting = {} }, mt)
end


-- Gives a node a tally of each kind, and returns it.
function _M.open(self, node)
    for _, kind in ipairs(_M.KINDS) do
        node[kind] = { key = self.home:key(kind, node.name), unwritten = 0 }
    end
    return node
end


-- Forgets a node that has left, unless a reload that may yet fail only foresees that.
function _M.close(self, node)
    if ngx.get_phase() ~= "init" then
        for _, kind in ipairs(_M.KINDS) do
            node[kind].unwritten = 0
            self.home.dict:delete(node[kind].key)
        end
    end
end


-- A new counter evicts nothing, and leaves a third of the dict for changes to the list.
local function write(self, key, amount)
    local dict, log = self.home.dict, self.home.log
    if not dict:incr(key, amount) then
        if dict:free_space() >= dict:capacity() / 3 then
            dict:safe_add(key, 0)
        end
        if not dict:incr(key, amount) and log:is_due("counters") then
            log:warn("the lua_shared_dict has no room for some nodes' counters; make it larger")
        end
    end
end


function _M.add(self, tally)
    if tally.unwritten == 0 then
        self.waiting[#self.waiting + 1] = tally
    end
    tally.unwritten = tally.unwritten + 1
end


function _M.flush(self)
    local waiting = self.waiting
    for i = #waiting, 1, -1 do
        local tally = waiting[i]
        if tally.unwritten > 0 then
            write(self, tally.key, tally.unwritten)
        end
        tally.unwritten, waiting[i] = 0, nil
    end
end


function _M.total(self, tally)
    return (self.home.dict:get(tally.key) or 0) + tally.unwritten
end


return _M
