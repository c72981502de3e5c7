-- Keeps this worker's view in step with the roster that all workers share.

local format = require "chash.balancer.format"
local lineage = require "chash.balancer.lineage"
local roster = require "chash.balancer.roster"
local store = require "chash.balancer.store"

local now = ngx.now
local stored_version = store.version

-- How often a write may lose the race to another worker before it gives up.
local MOST_ATTEMPTS = 1000
local TOO_BUSY = "other workers keep changing the shared state; try again"

local _M = {}
local mt = { __index = _M }


local function read(self)
    local version, text = self.store:read()
    local state, err = {}, nil
    if text then
        state, err = format.decode(text)
    end
    if state then
        state.version = version
    end
    return state, err
end


local function adopt(self, state)
    local ok, err = self.view:follow(state.roster, state.version)
    if ok then
        self.state = state
    end
    return ok, err
end


-- Returns what this worker must store in place of a state, or nil if it should follow that state.
local function successor(self, stored)
    if not stored.roster then
        return self.state
    end
    local is_edited = stored.signature ~= self.signature or stored.epoch < self.edited_at
    if stored.epoch < self.epoch and (is_edited or #self.early_edits > 0) then
        local entries = is_edited and roster.inherit_marks(stored.roster, self.configured) or stored.roster
        for _, edit in ipairs(self.early_edits) do
            entries = edit(entries) or entries
        end
        return { epoch = self.epoch, signature = self.signature, roster = entries }
    end
end


-- The reload that runs init_by_lua may yet fail, so the master only foresees what its workers will
-- store. A version of false matches none in the dict, and makes each of them look.
local function foresee(self, entries)
    return adopt(self, { version = false, epoch = self.epoch, signature = self.signature, roster = entries })
end


local function catch_up(self)
    for _ = 1, MOST_ATTEMPTS do
        local stored, err = read(self)
        if not stored then
            return nil, err
        end
        local state = successor(self, stored)
        if ngx.get_phase() == "init" then
            return foresee(self, (state or stored).roster)
        elseif not state then
            return adopt(self, stored)
        end
        local written, refusal = self.store:write(stored.version, format.encode(state))
        if written == nil then
            return nil, refusal
        end
    end
    return nil, TOO_BUSY
end


-- Costs one read of the dict unless something has changed.
function _M.sync(self)
    if stored_version(self.store) ~= self.state.version and now() >= self.retry_at then
        local ok, err = catch_up(self)
        if not ok then
            self.retry_at = now() + 1
            self.home.log:error("this worker keeps its last list: ", err)
        end
    end
end


function _M.new(home, view, nodes)
    local configured, fault = roster.read(nodes)
    if not configured then
        return nil, fault
    end
    local fingerprint, refusal = view:open(configured)
    if not fingerprint then
        return nil, refusal
    end

    local signature = format.sign(fingerprint, configured)
    local self = setmetatable({
        home = home,
        view = view,
        store = store.new(home.dict, "chash:", home.name),
        configured = configured,
        signature = signature,
        early_edits = {},
        edited_at = 0,
        retry_at = 0,
    }, mt)
    self.epoch = store.stamp_after((read(self) or {}).epoch)
    self.state = { version = false, epoch = self.epoch, signature = signature, roster = configured }

    if home.dict_name then
        local ok, err = lineage.claim(home, self)
        if not ok then
            return nil, err
        end
        if ngx.get_phase() == "init" then
            self.edited_at = lineage.last_edit(home, signature, self.epoch)
        end
    end
    self:sync()
    return self
end


-- Returns true, or false if another worker came first, or nil and a message.
local function try_update(self, edit)
    local ok, err = catch_up(self)
    if not ok then
        return nil, err
    end
    local old = self.state
    local new, refusal = edit(old.roster)
    if not new then
        return nil, refusal
    end
    ok, err = self.view:check(new)
    if not ok then
        return nil, err
    end

    if ngx.get_phase() == "init" then
        self.early_edits[#self.early_edits + 1] = edit
        return foresee(self, new)
    end
    local text = format.encode{ epoch = old.epoch, signature = old.signature, roster = new }
    if text == format.encode(old) then
        return true
    end
    return self.store:write(old.version, text)
end


-- Applies an edit, a function from one roster to the next, for every worker or for none.
function _M.update(self, edit)
    if not self.home.dict_name then
        return nil, "a change would reach only this worker: give the balancer a lua_shared_dict as `dict`"
    end
    for _ = 1, MOST_ATTEMPTS do
        local done, err = try_update(self, edit)
        if done ~= false then
            self:sync()
            return done, err
        end
    end
    return nil, TOO_BUSY
end


return _M
