-- A roster is a list of { name, address, weight, mark }. Each edit here returns a new one, or nil
-- and a message; the ring checks names and weights later.

local address = require "chash.balancer.address"
local arguments = require "chash.arguments"

local ipairs = ipairs
local expect = arguments.expect
local not_member = arguments.not_member
local quote = arguments.quote

-- A mark from down() outlasts a new list. One from a list's `down = true` goes with that list.
local UP, MARKED_DOWN, LISTED_DOWN = 0, 1, 2

local _M = { UP = UP }


-- Fields that are not given come from defaults.
local function read_node(given, defaults)
    for key in pairs(given) do
        if key ~= "name" and key ~= "address" and key ~= "weight" and key ~= "down" then
            return nil, "a node has no field " .. quote(tostring(key)) .. "; it takes name, address, weight, down"
        end
    end
    local name = given.name or given.address
    expect("a node's name", name, "string")
    if name == "" then
        return nil, "the balancer needs a name for every node"
    end

    local node = { name = name, address = given.address or defaults.address or name, mark = defaults.mark or UP }
    expect("a node's address", node.address, "string")
    local parsed, err = address.parse(node.address)
    if not parsed then
        return nil, "node " .. quote(name) .. ": the address " .. quote(node.address) .. " is refused: " .. err
    end

    if given.down ~= nil then
        expect("down", given.down, "boolean")
        node.mark = given.down and LISTED_DOWN or UP
    end
    node.weight, err = arguments.weight(name, given.weight == nil and defaults.weight or given.weight)
    if not node.weight then
        return nil, err
    end
    return node
end


local function copy_and_find(roster, name)
    expect("a node's name", name, "string")
    local copy, place = {}, nil
    for i, node in ipairs(roster) do
        copy[i] = node
        if node.name == name then
            place = i
        end
    end
    return copy, place
end


function _M.replace(roster, nodes)
    local kept_marks, new = {}, {}
    for _, node in ipairs(roster) do
        kept_marks[node.name] = node.mark == MARKED_DOWN and MARKED_DOWN or nil
    end
    for i, given in ipairs(arguments.as_list(nodes)) do
        given = type(given) == "table" and given or { name = given }
        local node, err = read_node(given, { mark = kept_marks[given.name or given.address] })
        if not node then
            return nil, err
        end
        new[i] = node
    end
    return new
end


function _M.put(roster, given)
    local new, place = copy_and_find(roster, given.name or given.address)
    local node, err = read_node(given, new[place] or {})
    if not node then
        return nil, err
    end
    new[place or #new + 1] = node
    return new
end


function _M.remove(roster, name)
    local new, place = copy_and_find(roster, name)
    if not place then
        return not_member(name)
    end
    table.remove(new, place)
    return new
end


function _M.mark(roster, name, down)
    local new, place = copy_and_find(roster, name)
    if not place then
        return not_member(name)
    end
    local old = new[place]
    new[place] = { name = name, address = old.address, weight = old.weight, mark = down and MARKED_DOWN or UP }
    return new
end


-- Reports whether two rosters make the same ring and, if `wholly`, have the same addresses and marks.
function _M.same(a, b, wholly)
    if #a ~= #b then
        return false
    end
    for i, node in ipairs(a) do
        local other = b[i]
        if node.name ~= other.name or node.weight ~= other.weight
           or wholly and (node.address ~= other.address or node.mark ~= other.mark) then
            return false
        end
    end
    return true
end


return _M
