-- The worker's one timer. It settles the requests and writes the counters of pools that have had
-- traffic, and runs the lookups and checks of pools that were started.

local now = ngx.now
local pairs = pairs

local PERIOD = 0.1

-- A worker can hold very many long requests, so a tick looks at only so many of them.
local LOOKS = 1000

local started, in_use = {}, {}

-- The timer repeats once a pool is started. Until then it is set for one tick at a time, so that it
-- keeps no idle pool alive.
local period, tick_expected_by = math.huge, 0

local _M = {}

local tick


local function expect_tick()
    if period == math.huge and now() >= tick_expected_by and ngx.timer.at(PERIOD, tick) then
        tick_expected_by = now() + 1
    end
    return not ngx.worker.exiting() and (period < math.huge or now() < tick_expected_by)
end


local function settle(balancer)
    balancer.recent_requests = 0
    balancer.in_flight:sweep(LOOKS)
    balancer.counters:flush()
    in_use[balancer] = balancer.in_flight.count > 0 or nil
end


local function share_probes(balancer)
    if balancer.active then
        balancer.active:share()
    end
end


local function work(balancer)
    balancer.sync:work()
end


local function resign(balancer)
    balancer.dict:give_up_lease()
end


-- A fault in one pool must not stop the others.
local function for_each(balancers, job)
    for balancer in pairs(balancers) do
        local ok, err = pcall(job, balancer)
        if not ok and balancer.logger:is_due("timer") then
            balancer.logger:error("its timer failed: ", err)
        end
    end
end


-- nginx also runs this as the worker exits, and then sets no more timers.
function tick(is_exiting, own_period)
    if own_period and own_period ~= period then
        return -- nginx cannot cancel a timer, and a faster one has replaced this
    end
    tick_expected_by = 0
    for_each(in_use, settle)
    if next(in_use) then
        expect_tick()
    end
    for_each(started, share_probes)
    for_each(started, is_exiting and resign or work)
end


---Has the next tick see to a pool's requests and counters. If none will come, its requests must.
---@param balancer chash.Balancer
function _M.tick_soon(balancer)
    in_use[balancer] = true
    if not expect_tick() then
        balancer.recent_requests = 0
    end
end


---@param balancer chash.Balancer
function _M.start(balancer)
    started[balancer] = true
    local check = balancer.settings.check
    local wanted = math.min(PERIOD, check and check.interval or PERIOD)
    if wanted < period then
        assert(ngx.timer.every(wanted, tick, wanted))
        assert(ngx.timer.at(0, tick))
        period = wanted
    end
end


return _M
