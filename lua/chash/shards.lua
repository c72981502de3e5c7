-- The calls of the virnode_init/getshardinfo example, answered from a table.

local chash = require "chash"
local core = require "chash.core"
local arguments = require "chash.arguments"

local getmetatable = getmetatable
local ipairs = ipairs
local pairs = pairs
local expect = arguments.expect
local key_text = arguments.key_text

-- Where a nodes table's metatable keeps its ring. gopher-lua has no weak tables, and a field of
-- the table itself would show up in pairs().
local STATE = {}

local hashers = {
    ["shards"] = assert(core.new("layout=shards")),
    ["shards-legacy"] = assert(core.new("layout=shards-legacy")),
}

local _M = {}


local function layout_of(options)
    if options == nil then
        return "shards"
    end
    expect("options", options, "table")
    for key, value in pairs(options) do
        if key ~= "layout" or not hashers[value] then
            return nil, 'the only option is layout, which is "shards" or "shards-legacy"'
        end
    end
    return options.layout or "shards"
end


function _M.murmurhash64b(text, options)
    local layout, err = layout_of(options)
    if not layout then
        return nil, err
    end
    return core.hash(hashers[layout], key_text(text))
end


local function attach(nodes, state)
    local mt = {}
    for key, value in pairs(getmetatable(nodes) or mt) do
        mt[key] = value
    end
    if mt[STATE] then
        mt[STATE].ring:close()
    end
    mt[STATE] = state
    setmetatable(nodes, mt)
end


function _M.virnode_init(shards, nodes, options)
    expect("shards", shards, "table")
    expect("nodes", nodes, "table")
    local layout, err = layout_of(options)
    if not layout then
        return nil, err
    end

    local list = {}
    for i, shard in ipairs(shards) do
        expect("shard " .. i, shard, "table")
        list[i] = { name = shard.name or "", weight = shard.weight }
    end
    local ring, refusal = chash.new{ layout = layout, nodes = list }
    if not ring then
        return nil, refusal
    end

    -- The caller may reorder nodes, so lookups use a list of their own.
    local hashes, owners = core.points(ring.core)
    local points = {}
    for i, hash in ipairs(hashes) do
        points[i] = { hash, shards[owners[i]] }
        nodes[i] = points[i]
    end
    for i = #nodes, #points + 1, -1 do
        nodes[i] = nil
    end
    attach(nodes, { ring = ring, points = points })
    return true
end


function _M.getshardinfo(nodes, key)
    expect("nodes", nodes, "table")
    local mt = getmetatable(nodes)
    local state = mt and mt[STATE]
    if not state then
        return nil, "virnode_init has not filled this table"
    end

    local name, index = core.locate(state.ring.core, key_text(key))
    if not name then
        return nil, index
    end
    return state.points[index + 1]
end


return _M
