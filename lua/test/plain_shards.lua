-- The shards layout in plain Lua: labels, a sort and a linear scan.

return function(shards, hash)
    local points = {}
    for place, shard in ipairs(shards) do
        for n = 0, 160 * shard.weight do
            local label = "SHARD-" .. place .. "-NODE-" .. n
            if shard.name and shard.name ~= "" then
                label = shard.name .. "*" .. shard.weight .. n
            end
            points[#points + 1] = { hash = hash(label), place = place }
        end
    end
    table.sort(points, function(a, b)
        return a.hash < b.hash or (a.hash == b.hash and a.place < b.place)
    end)

    return function(key)
        local wanted = hash(key)
        for _, point in ipairs(points) do
            if point.hash >= wanted then
                return point.place
            end
        end
        return points[1].place
    end
end
