-- Places keys on three shards, lets a fourth join, and counts the keys that move.

local sharding = require "chash.shards"

local shards = {
    { name = "", ip = "127.0.0.1", port = 81, weight = 1 },
    { name = "", ip = "127.0.0.2", port = 82, weight = 1 },
    { name = "machine3", ip = "127.0.0.3", port = 83, weight = 1 },
}
local before, after = {}, {}
assert(sharding.virnode_init(shards, before))

for user = 1, 5 do
    local shard = sharding.getshardinfo(before, "user:" .. user)[2]
    print(string.format("user:%d -> %s:%d", user, shard.ip, shard.port))
end

shards[4] = { name = "machine4", ip = "127.0.0.4", port = 84, weight = 1 }
assert(sharding.virnode_init(shards, after))

local moved, elsewhere = 0, 0
for user = 1, 10000 do
    local old = sharding.getshardinfo(before, "user:" .. user)[2]
    local new = sharding.getshardinfo(after, "user:" .. user)[2]
    if new ~= old then
        moved = moved + 1
        elsewhere = elsewhere + (new == shards[4] and 0 or 1)
    end
end
print(string.format("machine4 joins: %d of 10000 keys move, %d of them between the old nodes", moved, elsewhere))
