-- A map of text to text that all workers share, and that outlasts a reload. One worker posts what it
-- has learnt, such as DNS's answers, and the others read it.

local store = require "chash.balancer.store"

local pairs = pairs
local sub = string.sub

local _M = {}
local mt = { __index = _M }


local function encode(entries)
    local lines = {}
    for key, value in pairs(entries) do
        lines[#lines + 1] = #key .. " " .. #value .. " " .. key .. value .. "\n"
    end
    table.sort(lines)
    return table.concat(lines)
end


local function decode(text)
    local entries, at = {}, 1
    while true do
        local key_length, value_length, key_at = string.match(text, "^(%d+) (%d+) ()", at)
        if not key_at then
            return entries
        end
        local value_at = key_at + key_length
        at = value_at + value_length + 1
        entries[sub(text, key_at, value_at - 1)] = sub(text, value_at, at - 2)
    end
end


function _M.new(home, topic)
    local shared = store.new(home.dict, "chash:" .. topic .. ":", home.name)
    return setmetatable({ store = shared, log = home.log, topic = topic, entries = {} }, mt)
end


function _M.has_news(self)
    return self.store:version() ~= self.version
end


-- Brings `entries` up to date. They stay as they were if the dict has lost them.
function _M.read(self)
    if self:has_news() then
        self.version, self.text = self.store:read()
        self.entries = self.text and decode(self.text) or self.entries
    end
    return self.entries
end


-- Replaces what was last read. Returns false if another worker came first, or the dict is full.
function _M.post(self, entries)
    local text = encode(entries)
    if text == self.text then
        return true
    end
    local ok, err = self.store:write(self.version, text)
    if err and self.log:is_due(self.topic) then
        self.log:error("cannot share its ", self.topic, " state: ", err)
    end
    return ok or false
end


return _M
