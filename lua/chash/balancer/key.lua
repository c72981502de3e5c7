-- Turns the `key` setting into a function that reads the running request's key. Templates are spelt
-- as in nginx: "$host$request_uri", "${arg_id}:x", "$1".

local arguments = require "chash.arguments"

local match = string.match
local var = ngx.var
local quote = arguments.quote

local _M = {}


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


-- Each reader returns its text, and whether a variable gave any of it. Readers call one another,
-- since the JIT compiles that better than a short loop.
local function compile(template, at)
    local before, dollar = match(template, "^([^$]*)()", at)
    if dollar > #template then
        return function() return before, false end
    end
    local name, after = variable_at(template, dollar + 1)
    local read_rest = name and compile(template, after)
    if not read_rest then
        return nil
    end

    if before == "" and after > #template then
        return function()
            local value = var[name] or ""
            return value, value ~= ""
        end
    end
    return function()
        local value = var[name] or ""
        local rest, varies = read_rest()
        return before .. value .. rest, varies or value ~= ""
    end
end


local function first_of(read, read_next)
    return function()
        local text, varies = read()
        if text == "" then
            return read_next()
        end
        return text, varies
    end
end


-- Returns the name of the variable that is a setting's whole key, or the first of its list.
function _M.first_variable(setting)
    local template = type(setting) == "table" and setting[1] or setting
    if template:sub(1, 1) == "$" then
        local name, after = variable_at(template, 2)
        return after > #template and name
    end
end


-- Returns the reader and a description for the log, or nil and a message.
function _M.reader(setting)
    if type(setting) ~= "table" then
        arguments.expect("key", setting, "string")
        setting = { setting }
    end

    local reader, quoted = nil, {}
    for i = #setting, 1, -1 do
        arguments.expect("each of key", setting[i], "string")
        quoted[i] = quote(setting[i])
        local read = compile(setting[i], 1)
        if not read then
            return nil, "key " .. quoted[i] .. ' has a "$" with no variable\'s name after it'
        end
        reader = reader and first_of(read, reader) or read
    end

    local description = table.concat(quoted, ", ")
    if not string.find(description, "$", 1, true) then
        return nil, 'key must hold an nginx variable, such as "$uri"; pass any other key to balance()'
    end
    return reader, description
end


return _M
