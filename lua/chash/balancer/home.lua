-- Where a pool keeps what its workers share, and where it speaks: its dict, its name and its log.

local log = require "chash.balancer.log"
local private_dict = require "chash.balancer.private_dict"
local quote = require("chash.arguments").quote

local _M = {}
local mt = { __index = _M }


function _M.new(settings)
    local dict = private_dict.new()
    if settings.dict then
        dict = ngx.shared[settings.dict]
        if not dict then
            return nil, "no lua_shared_dict is named " .. quote(settings.dict)
        end
    end
    local name = settings.name or "default"
    return setmetatable({
        dict = dict, dict_name = settings.dict, name = name, is_named = settings.name ~= nil, log = log.new(name),
    }, mt)
end


-- Reports whether nginx is starting or reloading, and so serves no request here yet.
function _M.is_starting()
    local phase = ngx.get_phase()
    return phase == "init" or phase == "init_worker"
end


-- Returns the dict's key for one fact about a node. The length keeps any two names apart.
function _M.key(self, fact, node_name)
    return "chash:" .. fact .. ":" .. #self.name .. ":" .. self.name .. node_name
end


return _M
