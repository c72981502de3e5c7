-- Keeps health, loads and counters up to date. While traffic is light that is done at every request.
-- A busy worker leaves it to a timer, which spares the request and the dict's lock.

local PERIOD = 0.1
local THOROUGH_REQUESTS = 256

-- How many requests' worth of sweeping the timer pays for.
local TIMER_CREDIT = 250

local _M = {}
local mt = { __index = _M }

-- One timer serves every pool that has had requests lately.
local active, has_timer = {}, false


function _M.new(requests, counters, counts_loads)
    return setmetatable({
        requests = requests,
        counters = counters,
        counts_loads = counts_loads,
        thorough_left = THOROUGH_REQUESTS,
        is_needed = true,
    }, mt)
end


-- nginx also runs this as the worker exits, and then no more.
local function tick(is_exiting)
    has_timer = not is_exiting
    for self in pairs(active) do
        self.thorough_left, self.is_needed = THOROUGH_REQUESTS, true
        self.requests:sweep_if_due(TIMER_CREDIT)
        self.counters:flush()
        active[self] = self.requests:any_in_flight() or nil
    end
end


-- For a request while `is_needed`, before it is routed. Loads cannot wait for the timer.
function _M.before(self)
    self.requests:sweep_if_due(1)
end


-- Without a timer, as in a worker that is exiting, every request stays thorough.
function _M.after(self)
    if self.thorough_left > 0 then
        self.counters:flush()
        active[self] = true
        has_timer = has_timer or ngx.timer.every(PERIOD, tick)
        self.thorough_left = self.thorough_left - (has_timer and 1 or 0)
        self.is_needed = self.thorough_left > 0 or self.counts_loads
    end
end


return _M
