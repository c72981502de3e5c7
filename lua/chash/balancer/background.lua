-- Runs a pool's lookups and probes in one worker. Every worker keeps a timer, and the one that holds
-- a lease in the dict does the work, so another takes over when that one dies or is replaced.

local TICK = 0.1
local LEASE_SECONDS = 1

local _M = {}


local function holds_lease(self)
    local dict = self.dict
    if dict:get(self.key) == self.token then
        return dict:safe_set(self.key, self.token, LEASE_SECONDS)
    end
    return dict:safe_add(self.key, self.token, LEASE_SECONDS)
end


local function tick(is_exiting, self)
    local view = self.view
    if is_exiting then
        if self.dict:get(self.key) == self.token then
            self.dict:delete(self.key)
        end
        return
    end

    self.sync()
    if not view.needs_background then
        return
    end
    local leads, err = holds_lease(self)
    if err and err ~= "exists" and view.home.log:is_due("lease") then
        view.home.log:error("cannot resolve or check: the lua_shared_dict says ", err)
    end
    for _, work in ipairs{ view.discovery, view.checks } do
        if leads then
            work:step(view)
        else
            work:stand_down()
        end
    end
end


-- `sync` brings the view up to date.
function _M.start(view, sync)
    local self = { dict = view.home.dict, key = "chash:lease:" .. view.home.name, view = view, sync = sync }
    self.token = ngx.worker.pid() .. " " .. tostring(self)
    local check = view.settings.check
    assert(ngx.timer.every(math.min(TICK, check and check.interval or TICK), tick, self))
    assert(ngx.timer.at(0, tick, self))
end


return _M
