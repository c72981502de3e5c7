-- Gives a node that has joined or recovered its keys gradually. Each key has a rank from 0 to 1, and
-- goes to the node once that much of the period has passed since the node's `since`.

local board = require "chash.balancer.board"
local core = require "chash.core"

local ipairs = ipairs
local max = math.max
local min = math.min
local now = ngx.now

-- A prime, and its product with the golden section.
local RANKS, STRIDE = 65521, 40494

local _M = {}
local mt = { __index = _M }


function _M.new(home, period)
    return setmetatable({ home = home, period = period, board = board.new(home, "live"), ends_at = 0 }, mt)
end


local function begin(self, node, since)
    node.since = max(node.since or 0, since)
    self.ends_at = max(self.ends_at, node.since + self.period)
end


-- Takes the nodes after a shared change. The board has the time since when each has been live, so
-- that a worker that hears of the change late, or starts later, agrees with the others.
function _M.follow(self, nodes, changed_at)
    local before, after = self.board:read(), {}
    local any_stayed = false
    for _, node in ipairs(nodes) do
        any_stayed = any_stayed or node.is_live and before[node.name] ~= nil
    end

    for _, node in ipairs(nodes) do
        if node.is_live and node.weight > 0 then
            after[node.name] = before[node.name] or string.format("%.3f", any_stayed and changed_at or 0)
            begin(self, node, tonumber(after[node.name]))
        else
            node.since = nil
        end
    end
    if not ngx.worker.exiting() then
        self.board:post(after) -- a worker that came first has posted the same
    end
end


-- Takes a node that passive health has suspended. Workers do that one by one, so the first to do it
-- sets the time for all.
function _M.expect_back(self, node, time)
    local dict, key = self.home.dict, self.home:key("back", node.name)
    local agreed = dict:get(key)
    if not (agreed and agreed > now()) then
        agreed = time
        dict:safe_set(key, time, time - now() + 1)
    end
    begin(self, node, agreed)
end


-- Returns how far a node had come at a time, or has now, from 0 to 1.
function _M.progress(self, node, time)
    return max(0, min(1, ((time or now()) - (node.since or 0)) / self.period))
end


function _M.is_under_way(self)
    return now() < self.ends_at
end


-- It comes from the ring's own hash, so that keys with one hash tag move together. The low half of a
-- 64-bit hash is rounded, and not alike by the JIT and the interpreter.
local function rank_of(ring, key)
    local hash = core.hash(ring.core, key)
    return (hash < 2 ^ 32 and hash or math.floor(hash / 2 ^ 32)) % RANKS * STRIDE % RANKS / RANKS
end


-- Returns skip, and with it the nodes on a key's way that are not ready for the key; if none is, all
-- but the oldest. A node takes no more of a younger one's keys than it had when that one came, or they
-- would move twice.
function _M.hold_back(self, by_name, tier, key, skip)
    if not self:is_under_way() then
        return skip
    end
    local rank, time = rank_of(tier.ring, key), now()

    local held, oldest = { unpack(skip) }, nil
    for name in function() return tier:walk(key, held, 1)[1] end do
        local node = by_name[name]
        if rank < self:progress(node, time) then
            return held
        end
        held[#held + 1] = name
        if not oldest or node.since < by_name[held[oldest]].since then
            oldest = #held
        end
        time = min(time, node.since)
    end
    if oldest then
        table.remove(held, oldest)
    end
    return held
end


return _M
