-- Describes a pool's nodes, for status() and metrics().

local counters = require "chash.balancer.shared.counters"
local pools = require "chash.balancer.pool.pool"

local ipairs = ipairs

---docs/openresty.md explains the fields.
---@class chash.NodeStatus: chash.ListedNode
---@field health "up"|"down"|"failing"|"unhealthy"|"unresolved"
---@field warmth number
---@field fails integer
---@field load? integer
---@field requests integer
---@field failures integer
---@field passed_on integer
---@field share? number

local _M = {}


-- A pool that has failed open uses its nodes, but an alert must still see that they fail.
local function health_of(node, has_failed_open)
    if node.down then
        return "down"
    elseif #node.peers == 0 then
        return "unresolved"
    elseif has_failed_open and node.has_keys then
        return "unhealthy"
    end
    return node.usable_peers > 0 and "up" or pools.is_live(node) and "failing" or "unhealthy"
end


local function of_nodes(balancer)
    local reports, has_failed_open = {}, balancer.active and balancer.active.is_open
    for i, node in ipairs(balancer.pool.nodes) do
        local report = {
            name = node.name, address = node.address, addresses = {}, weight = node.weight, fails = 0,
            backup = node.backup, down = node.down, health = health_of(node, has_failed_open),
            warmth = balancer.slow_start and balancer.slow_start:progress(node) or 1,
            load = balancer.loads and balancer.loads:of(node) or 0,
        }
        for j, peer in ipairs(node.peers) do
            report.addresses[j], report.fails = peer.address, report.fails + balancer.passive:fails_of(peer)
        end
        for _, kind in ipairs(counters.KINDS) do
            report[kind] = balancer.counters:total(kind, node.name)
        end
        reports[i] = report
    end
    return reports
end


---One worker's loads would mislead in a page that stands for the server.
---@param balancer chash.Balancer
---@return { name: string, nodes: chash.NodeStatus[] }
function _M.for_metrics(balancer)
    local reports = of_nodes(balancer)
    for _, report in ipairs(reports) do
        report.load = balancer.settings.shared and report.load or nil
    end
    return { name = balancer.settings.name, nodes = reports }
end


---Adds the shares, which cost more. Without failover, a node that is out keeps its share.
---@param balancer chash.Balancer
---@return { fingerprint: string, worker: integer, nodes: chash.NodeStatus[] }
function _M.of_pool(balancer)
    local pool, reports, shares = balancer.pool, of_nodes(balancer), {}
    local function is_out(name)
        return balancer.settings.failover and pool.by_name[name].usable_peers == 0
    end
    for i, node in ipairs(pool.nodes) do
        shares[node.tier] = shares[node.tier] or node.tier:shares(is_out)
        reports[i].share = shares[node.tier][node.name]
    end
    return { nodes = reports, fingerprint = pool:fingerprint(), worker = ngx.worker.pid() }
end


return _M
