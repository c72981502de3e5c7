-- Counts each node's requests, failures and keys passed on, over all workers. A tally goes straight to
-- the dict while traffic is light. Beyond that it waits for flush, which spares the dict's lock.

local ipairs = ipairs

local WRITES_BETWEEN_FLUSHES = 256

local _M = { KINDS = { "requests", "failures", "passed_on" } }
local mt = { __index = _M }


function _M.new(home)
    return setmetatable({ home = home, allowance = WRITES_BETWEEN_FLUSHES, waiting = {} }, mt)
end


-- Returns a node's tallies, by kind.
function _M.open(self, name)
    local tallies = {}
    for _, kind in ipairs(_M.KINDS) do
        tallies[kind] = { key = self.home:key(kind, name), unwritten = 0 }
    end
    return tallies
end


-- Forgets a node that has left, unless a reload that may yet fail only foresees that.
function _M.close(self, tallies)
    if ngx.get_phase() ~= "init" then
        for _, tally in pairs(tallies) do
            tally.unwritten = 0
            self.home.dict:delete(tally.key)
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
    if tally.unwritten > 0 then
        tally.unwritten = tally.unwritten + 1
    elseif self.allowance > 0 then
        self.allowance = self.allowance - 1
        write(self, tally.key, 1)
    else
        tally.unwritten, self.waiting[#self.waiting + 1] = 1, tally
    end
end


function _M.flush(self)
    for _, tally in ipairs(self.waiting) do
        if tally.unwritten > 0 then
            write(self, tally.key, tally.unwritten)
            tally.unwritten = 0
        end
    end
    self.waiting = {}
    self.allowance = ngx.worker.exiting() and math.huge or WRITES_BETWEEN_FLUSHES -- no later flush may come
end


function _M.total(self, tally)
    return (self.home.dict:get(tally.key) or 0) + tally.unwritten
end


return _M
