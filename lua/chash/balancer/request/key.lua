-- Reads the running request's key, by the `key` setting. Templates are spelt as in nginx:
-- "$host$request_uri", "${arg_id}:x", "$1".

local arguments = require "chash.arguments"
local variable = require "chash.balancer.nginx.variable"

local match = string.match
local var = ngx.var
local key_text = arguments.key_text
local quote = arguments.quote

---It returns a key, the key's length, and whether a variable gave any of it.
---@alias chash.KeyReader fun(): chash.Bytes, integer, boolean

---@class chash.Key
---@field description string for the log
---@field private reader chash.KeyReader
local _M = {}
local mt = { __index = _M }


-- Returns the variable whose name starts at a place, and the place after it. ngx.var knows a
-- regular expression's captures by number.
local function variable_at(template, at)
    local digit, after = match(template, "^([1-9])()", at)
    if digit then
        return tonumber(digit), after
    end
    local name, past = match(template, "^{([%w_]+)}()", at)
    if name then
        return name, past
    end
    return match(template, "^([%w_]+)()", at)
end


-- Readers call one another, since the JIT compiles that better than a short loop.
local function compile(template, at, may_read_in_place)
    local before, dollar = match(template, "^([^$]*)()", at)
    if dollar > #template then
        return function() return before, #before, false end
    end
    local name, after = variable_at(template, dollar + 1)
    local read_rest = name and compile(template, after, false)
    if not read_rest then
        return nil
    end

    local is_whole = before == "" and after > #template
    return is_whole and may_read_in_place and variable.reader(name) or function()
        local value = var[name] or ""
        local rest, _, varies = read_rest()
        local text = is_whole and value or before .. value .. rest
        return text, #text, varies or value ~= ""
    end
end


local function first_of(read, read_next)
    return function()
        local key, length, varies = read()
        if length == 0 then
            return read_next()
        end
        return key, length, varies
    end
end


---@param settings chash.Settings
---@return chash.Key?, string? error
function _M.new(settings)
    local templates = settings.key
    if templates == nil then
        return setmetatable({ reader = compile("", 1), description = "the key given to balance()" }, mt), nil
    elseif type(templates) ~= "table" then
        arguments.expect("key", templates, "string")
        templates = { templates }
    end

    local reader, quoted = nil, {}
    for i = #templates, 1, -1 do
        arguments.expect("each of key", templates[i], "string")
        quoted[i] = quote(templates[i])
        local read = compile(templates[i], 1, settings.structs)
        if not read then
            return nil, "key " .. quoted[i] .. ' has a "$" with no variable\'s name after it'
        end
        reader = reader and first_of(read, reader) or read
    end

    local description = table.concat(quoted, ", ")
    if not string.find(description, "$", 1, true) then
        return nil, 'key must hold an nginx variable, such as "$uri"; pass any other key to balance()'
    end
    return setmetatable({ reader = reader, description = description }, mt), nil
end


---@param given? string|number the key that balance() got, which outranks the setting
---@return chash.Bytes key, integer length, boolean has_key
function _M.read(self, given)
    if given == nil then
        return self.reader()
    end
    local text = key_text(given)
    return text, #text, text ~= ""
end


return _M
