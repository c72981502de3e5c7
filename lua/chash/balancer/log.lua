-- Writes a pool's lines to nginx's error log, each with the pool's name.

local quote = require("chash.arguments").quote

local now = ngx.now

local QUIET_SECONDS = 60

local _M = {}
local mt = { __index = _M }


function _M.new(name)
    return setmetatable({ prefix = "chash pool " .. quote(name) .. ": ", quiet_until = {} }, mt)
end


function _M.warn(self, ...)
    return ngx.log(ngx.WARN, self.prefix, ...)
end


function _M.error(self, ...)
    return ngx.log(ngx.ERR, self.prefix, ...)
end


-- Reports whether to speak of a topic that could come up at every request: once a minute.
function _M.is_due(self, topic)
    if now() < (self.quiet_until[topic] or 0) then
        return false
    end
    self.quiet_until[topic] = now() + QUIET_SECONDS
    return true
end


return _M
