-- Keeps health, loads and counters up to date. While traffic is light that is done at every request.
-- A busy worker leaves it to a timer, which spares the request and the dict's lock.

local now = ngx.now

local PERIOD = 0.1
local THOROUGH_REQUESTS = 256
local MOST_SKIPS = 1000

-- How many requests' worth of sweeping the timer pays for.
local TIMER_CREDIT = 250

local _M = {}
local mt = { __index = _M }

-- One timer serves every pool that has had requests lately. It is set anew after a second, in case
-- nginx had no room to run it.
local active, timer_lost_at = {}, 0


function _M.new(requests, counters, counts_loads)
    return setmetatable({
        requests = requests,
        counters = counters,
        counts_loads = counts_loads,
        thorough_left = THOROUGH_REQUESTS,
        skips = 0, -- how many requests may go by with no call to before and after
    }, mt)
end


local tick

local function has_timer()
    if now() >= timer_lost_at and ngx.timer.at(PERIOD, tick) then
        timer_lost_at = now() + 1
    end
    return now() < timer_lost_at
end


-- nginx also runs this as the worker exits, and then sets no more timers.
function tick()
    timer_lost_at = 0
    for self in pairs(active) do
        self.thorough_left, self.skips = THOROUGH_REQUESTS, 0
        self.requests:sweep_if_due(TIMER_CREDIT)
        self.counters:flush()
        active[self] = self.requests:any_in_flight() or nil
    end
    if next(active) then
        has_timer()
    end
end


function _M.before(self)
    self.requests:sweep_if_due(1)
end


-- Loads cannot wait for the timer, so a pool that counts them skips no request.
function _M.after(self)
    active[self] = true
    if not has_timer() or self.thorough_left > 0 then
        self.counters:flush()
        self.thorough_left = self.thorough_left - 1
    elseif not self.counts_loads then
        self.skips = MOST_SKIPS
    end
end


return _M
