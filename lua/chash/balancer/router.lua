-- A pool's work in the balancer's phase: from the request's key to nginx's next peer.

local arguments = require "chash.arguments"
local attempts = require "chash.balancer.attempts"
local keys = require "chash.balancer.key"
local membership = require "chash.balancer.membership"
local owner = require "chash.balancer.owner"
local peers = require "chash.balancer.peers"
local route = require "chash.balancer.route"
local set_current_peer = require("ngx.balancer").set_current_peer

local exit = ngx.exit
local begin_plainly = attempts.begin_plainly
local key_text = arguments.key_text
local owner_of_variable = owner.of_variable
local quote = arguments.quote
local sync = membership.sync
local wake = peers.wake

-- The JIT drops a trace that grows too long, but starts a new one after a function it cannot compile.
local end_trace = debug.getregistry

local HOST, PORT, NAME = route.HOST, route.PORT, route.NAME

-- nginx answers this with 502 and its own log line, "no live upstreams".
local NGX_BUSY = -3

local _M = {}


function _M.new(settings, members, view, requests)
    local variable = settings.key and not view.peers.may_divert and keys.first_variable(settings.key)
    return {
        settings = settings,
        members = members,
        view = view,
        peers = view.peers,
        requests = requests,
        log = view.home.log,
        variable = owner.can_read(variable) and variable,
    }
end


local function bring_up_to_date(self)
    sync(self.members)
    if self.view.needs_background then
        self.view:sync()
        end_trace()
    end
    wake(self.peers)
end
_M.bring_up_to_date = bring_up_to_date


local function warn_of_missing_key(self, name)
    if not self.settings.spread_empty and self.log:is_due("key") then
        self.log:warn("this request has nothing in ", self.settings.key_description or "the key given to balance()",
                      ", and all such requests go to one node, now ", quote(name))
    end
end


local function route_by_key(self, key)
    local has_key = key ~= nil and key ~= ""
    if key == nil and self.settings.read_key then
        key, has_key = self.settings.read_key()
    else
        key = key == nil and "" or key_text(key)
    end

    local owner_id = owner.of_key(self.peers, key)
    end_trace()
    local chosen = begin_plainly(self.requests, owner_id, key) or attempts.begin(self.requests, key)
    end_trace()
    if chosen and not has_key then
        warn_of_missing_key(self, chosen[NAME])
    end
    return chosen
end


-- Returns the name of the node that it chose.
function _M.direct(self, key)
    bring_up_to_date(self)
    local variable = key == nil and self.variable
    local chosen = variable and begin_plainly(self.requests, owner_of_variable(self.peers, variable))
                   or route_by_key(self, key)
    if not chosen then
        return exit(NGX_BUSY)
    end

    local ok, err = set_current_peer(chosen[HOST], chosen[PORT])
    if not ok then
        self.log:error("cannot use ", quote(chosen[route.PEER].address), ": ", err)
        return exit(ngx.ERROR)
    end
    return chosen[NAME]
end


return _M
