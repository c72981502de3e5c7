-- Assertions for the suites, which run under LuaJIT and gopher-lua alike.

local _M = {}


local function show(value)
    if type(value) ~= "table" then
        return type(value) .. " " .. tostring(value)
    end
    local fields = {}
    for key, item in pairs(value) do
        fields[#fields + 1] = tostring(key) .. " = " .. show(item)
    end
    table.sort(fields)
    return "{ " .. table.concat(fields, ", ") .. " }"
end


function _M.equal(got, want)
    if show(got) ~= show(want) then
        error("got " .. show(got) .. ", want " .. show(want), 2)
    end
end


function _M.fails(words, result, err)
    if result ~= nil or not string.find(err, words, 1, true) then
        error("got " .. show(result) .. ", " .. show(err) .. "; want nil and " .. words, 2)
    end
end


function _M.raises(words, ...)
    local ok, err = pcall(...)
    if ok or not string.find(tostring(err), words, 1, true) then
        error("got " .. show(err) .. "; want an error with " .. words, 2)
    end
end


-- Runs every function of a suite, and raises if any fails.
function _M.run(suite)
    local failures, count = {}, 0
    for name, test in pairs(suite) do
        local ok, err = pcall(test)
        count = count + 1
        if not ok then
            failures[#failures + 1] = name .. ": " .. tostring(err)
        end
    end
    assert(count > 0, "the suite is empty")
    if #failures > 0 then
        error(table.concat(failures, "\n"), 0)
    end
end


return _M
