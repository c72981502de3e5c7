-- Does a job for each item of a list, many at once. The caller works too, so a job may call this again
-- and never has to wait for a helper.

-- This is for the whole worker, since each helper holds one of its connections.
local MOST_HELPERS = 64

local helpers = 0

---ngx.thread, or its stand-in at start-up.
---@alias chash.Threads { spawn: (fun(run: function): any), wait: fun(thread: any) }


---@generic T
---@param threads chash.Threads
---@param items T[]
---@param job fun(item: T)
return function(threads, items, job)
    local taken, spawned, raised = 0, {}, nil
    local function take()
        taken = taken + 1
        local ok, err = pcall(job, items[taken])
        raised = raised or not ok and err
    end
    local function help()
        while taken < #items do
            take()
        end
        helpers = helpers - 1
    end

    while taken < #items do
        if helpers < MOST_HELPERS and taken + 1 < #items then
            helpers = helpers + 1
            spawned[#spawned + 1] = threads.spawn(help)
        else
            take()
        end
    end
    for _, thread in ipairs(spawned) do
        threads.wait(thread)
    end
    if raised then
        error(raised, 0)
    end
end
