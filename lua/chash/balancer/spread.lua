-- Sends requests that have no key round a tier's usable nodes, by weight. Each turn adds every node's
-- weight to its credit, and the richest pays for all, which interleaves the nodes evenly.

local ipairs = ipairs


-- Returns a node's name, or nil.
return function(peers, tier, _, skip)
    local is_skipped = {}
    for _, name in ipairs(skip) do
        is_skipped[name] = true
    end

    local richest, total = nil, 0
    for _, node in ipairs(peers.nodes) do
        if node.tier == tier and node.usable and node.weight > 0 and not is_skipped[node.name] then
            local weight = node.weight * (peers.slow_start and peers.slow_start:progress(node) or 1)
            node.credit, total = (node.credit or 0) + weight, total + weight
            if not richest or node.credit > richest.credit then
                richest = node
            end
        end
    end

    if richest then
        richest.credit = richest.credit - total
        return richest.name, false
    end
end
