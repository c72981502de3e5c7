-- Spells pools' reports in Prometheus's text format.

local find = string.find
local format = string.format

local FAMILIES = {
    { "chash_requests_total", "counter", "Attempts sent to the node.", function(node) return node.requests end },
    { "chash_failures_total", "counter", "Attempts that the node failed.", function(node) return node.failures end },
    { "chash_passed_on_total", "counter", "Requests for the node's keys that went to another node.",
      function(node) return node.passed_on end },
    { "chash_node_up", "gauge", "Whether the answering worker would use the node.",
      function(node) return node.health == "up" and 1 or 0 end },
}

local ESCAPES = { ["\\"] = "\\\\", ['"'] = '\\"', ["\n"] = "\\n" }

local UTF8_CHARACTERS = {
    "^[\194-\223][\128-\191]",
    "^\224[\160-\191][\128-\191]",
    "^[\225-\236\238\239][\128-\191][\128-\191]",
    "^\237[\128-\159][\128-\191]",
    "^\240[\144-\191][\128-\191][\128-\191]",
    "^[\241-\243][\128-\191][\128-\191][\128-\191]",
    "^\244[\128-\143][\128-\191][\128-\191]",
}

local _M = {}


-- Takes a byte above 127 with the continuation bytes after it, and spells as \xNN all that is not UTF-8.
local function mend(bytes)
    local length = 0
    for _, pattern in ipairs(UTF8_CHARACTERS) do
        length = select(2, find(bytes, pattern)) or length
    end
    return bytes:sub(1, length) .. bytes:sub(length + 1):gsub(".", function(byte)
        return format("\\\\x%02x", byte:byte())
    end)
end


-- One label that is not UTF-8 would make Prometheus refuse the whole page.
local function label(text)
    return (text:gsub('[\\"\n]', ESCAPES):gsub("[\128-\255][\128-\191]*", mend))
end


---@param pools { name: string, nodes: chash.NodeStatus[] }[]
---@return string
function _M.text(pools)
    local lines = {}
    for _, family in ipairs(FAMILIES) do
        local name, kind, help, value_of = unpack(family)
        lines[#lines + 1] = format("# HELP %s %s\n# TYPE %s %s\n", name, help, name, kind)
        for _, pool in ipairs(pools) do
            for _, node in ipairs(pool.nodes) do
                lines[#lines + 1] = name .. '{pool="' .. label(pool.name) .. '",node="' .. label(node.name) .. '"} '
                                    .. format("%.0f\n", value_of(node))
            end
        end
    end
    return table.concat(lines)
end


return _M
