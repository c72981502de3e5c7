-- Describes a pool's nodes, for status() and metrics().

local counters = require "chash.balancer.counters"

local ipairs = ipairs

local _M = {}


local function health_of(node)
    if node.down then
        return "down"
    elseif #node.peers == 0 then
        return "unresolved"
    end
    return node.usable and "up" or node.is_live and "failing" or "unhealthy"
end


-- Returns a table for each node, in the list's order.
function _M.nodes(peers)
    local reports = {}
    for i, node in ipairs(peers.nodes) do
        local report = {
            name = node.name, address = node.address, addresses = {}, weight = node.weight, fails = 0,
            backup = node.tier ~= peers.main, down = node.down, health = health_of(node),
            warmth = peers.slow_start and peers.slow_start:progress(node) or 1,
        }
        for j, peer in ipairs(node.peers) do
            report.addresses[j], report.fails = peer.address, report.fails + peer.fails
        end
        for _, kind in ipairs(counters.KINDS) do
            report[kind] = peers.counters:total(node[kind])
        end
        reports[i] = report
    end
    return reports
end


-- Adds what only the rings know, which costs more: shares and loads.
function _M.status(peers)
    local reports, by_name = _M.nodes(peers), {}
    for _, report in ipairs(reports) do
        by_name[report.name] = report
    end
    for _, tier in ipairs{ peers.main, peers.backups } do
        local shares = tier.ring:shares() or {}
        for i, member in ipairs(tier.ring:nodes()) do
            local report = by_name[member.name]
            report.share, report.load = shares[i], member.load
        end
    end
    return { nodes = reports, fingerprint = peers:fingerprint(), worker = ngx.worker.pid() }
end


return _M
