-- Keeps this worker's peers in step with the roster that all workers share.

local peers = require "chash.balancer.peers"
local roster = require "chash.balancer.roster"
local store = require "chash.balancer.store"
local quote = require("chash.arguments").quote

local now = ngx.now

-- How often a write may lose the race to another worker before it gives up.
local MOST_ATTEMPTS = 1000
local TOO_BUSY = "other workers keep changing the shared state; try again"

local _M = {}
local mt = { __index = _M }


-- Identifies a configured list, so that a reload can tell whether it was edited.
local function sign(ring, configured)
    local lines = {}
    for i, node in ipairs(configured) do
        lines[i] = store.encode_node(node)
    end
    table.sort(lines)
    return ngx.md5(ring:fingerprint() .. table.concat(lines))
end


local function adopt(self, state)
    local ok, err = self.peers:follow(state.roster)
    if ok then
        self.state = state
    end
    return ok, err
end


local function open_store(self, settings)
    local dict = ngx.shared[settings.dict]
    if not dict then
        return nil, "no lua_shared_dict is named " .. quote(settings.dict)
    end
    self.store = store.new(dict, settings.name or "default")

    -- Nothing is written here: the reload that runs this may yet fail.
    local stored = self.store:read() or {}
    self.epoch = store.stamp_after(stored.epoch)
    self.state.epoch = self.epoch
    if stored.signature == self.signature then
        return adopt(self, stored)
    end
    return true
end


function _M.new(settings)
    local configured, err = roster.replace({}, settings.nodes)
    if not configured then
        return nil, err
    end
    local self = setmetatable({ retry_at = 0 }, mt)
    self.peers, err = peers.new(settings, configured)
    if not self.peers then
        return nil, err
    end

    self.configured = {}
    for i, node in ipairs(configured) do
        self.configured[i] = {
            name = node.name, address = node.address, weight = node.weight, down = node.mark ~= roster.UP or nil,
        }
    end
    self.signature = sign(self.peers.ring, configured)
    self.state = { version = false, signature = self.signature, roster = configured }

    if settings.dict then
        local ok, refusal = open_store(self, settings)
        if not ok then
            return nil, refusal
        end
    end
    return self
end


-- Returns what this worker must store in place of a state, or nil if it should follow that state.
local function successor(self, stored)
    if not stored.roster then
        return self.state
    end
    if stored.signature ~= self.signature and stored.epoch < self.epoch then
        local configured = roster.replace(stored.roster, self.configured)
        return { epoch = self.epoch, signature = self.signature, roster = configured }
    end
end


local function catch_up(self)
    for _ = 1, MOST_ATTEMPTS do
        local stored, err = self.store:read()
        if not stored then
            return nil, err
        end
        local state = successor(self, stored)
        if not state then
            return adopt(self, stored)
        end
        local written, refusal = self.store:write(stored.version, state)
        if written == nil then
            return nil, refusal
        end
    end
    return nil, TOO_BUSY
end


-- Costs one read of the dict unless something has changed.
function _M.sync(self)
    if self.store and self.store:version() ~= self.state.version and now() >= self.retry_at then
        local ok, err = catch_up(self)
        if not ok then
            self.retry_at = now() + 1
            ngx.log(ngx.ERR, "chash: this worker keeps its last list: ", err)
        end
    end
end


-- Returns true, or false if another worker came first, or nil and a message.
local function try_update(self, edit, ...)
    local ok, err = catch_up(self)
    if not ok then
        return nil, err
    end
    local old = self.state
    local new, refusal = edit(old.roster, ...)
    if not new then
        return nil, refusal
    end
    if roster.same(old.roster, new, true) then
        return true
    end
    ok, err = self.peers:check(new)
    if not ok then
        return nil, err
    end
    return self.store:write(old.version, { epoch = old.epoch, signature = old.signature, roster = new })
end


-- Applies one of roster's edits for every worker, or for none.
function _M.update(self, edit, ...)
    if not self.store then
        return nil, "a change would reach only this worker: give the balancer a lua_shared_dict as `dict`"
    end
    for _ = 1, MOST_ATTEMPTS do
        local done, err = try_update(self, edit, ...)
        if done ~= false then
            self:sync()
            return done, err
        end
    end
    return nil, TOO_BUSY
end


return _M
