-- Keeps a balancer's state in a lua_shared_dict. The keys and the text outlive a reload into a
-- newer release, so they are a stored format: docs/openresty.md describes it.

local ffi = require "ffi"

local format = string.format
local ipairs = ipairs
local match = string.match
local sub = string.sub
local tonumber = tonumber

ffi.cdef "int usleep(unsigned int microseconds);"

-- A worker that dies holding the lock keeps the others out for this many seconds.
local LOCK_LIFETIME = 1

local _M = {}
local mt = { __index = _M }


function _M.new(dict, name)
    return setmetatable({
        dict = dict,
        name = name,
        head_key = "chash:head:" .. name,
        lock_key = "chash:lock:" .. name,
    }, mt)
end


-- Returns a number above the previous one. It follows the clock, so that none is used twice even
-- after the dict is flushed.
function _M.stamp_after(previous)
    ngx.update_time()
    return math.max(math.floor(ngx.now() * 1000), (previous or 0) + 1)
end


function _M.encode_node(node)
    return format("%d %d %d %d ", node.weight, node.mark, #node.name, #node.address)
           .. node.name .. node.address .. "\n"
end


local function encode(state)
    local lines = { format("chash 1 %.0f %s\n", state.epoch, state.signature) }
    for i, node in ipairs(state.roster) do
        lines[i + 1] = _M.encode_node(node)
    end
    return table.concat(lines)
end


local function decode(text)
    local epoch, signature, at = match(text, "^chash 1 (%d+) (%x+)\n()")
    local roster = {}
    while at and at <= #text do
        local weight, mark, name_length, address_length, name_at = match(text, "^(%d+) (%d) (%d+) (%d+) ()", at)
        if not weight then
            break
        end
        local address_at = name_at + name_length
        at = address_at + address_length + 1
        roster[#roster + 1] = {
            name = sub(text, name_at, address_at - 1),
            address = sub(text, address_at, at - 2),
            weight = tonumber(weight),
            mark = tonumber(mark),
        }
    end
    if at ~= #text + 1 then
        return nil, "the shared state is damaged, or was written by a newer libchash"
    end
    return { epoch = tonumber(epoch), signature = signature, roster = roster }
end


local function state_key(self, version)
    return format("chash:state:%.0f:", version) .. self.name
end


function _M.version(self)
    return self.dict:get(self.head_key)
end


-- Returns { version, epoch, signature, roster }, with the version alone if nothing is stored.
function _M.read(self)
    local version, text
    repeat
        version = self:version()
        text = version and self.dict:get(state_key(self, version))
    until text or version == self:version()
    if not text then
        return { version = version }
    end

    local state, err = decode(text)
    if state then
        state.version = version
    end
    return state, err
end


-- The lock is held for microseconds, and some phases cannot yield, so this waits in place.
local function lock(self)
    local ok, err
    for _ = 1, 3000 * LOCK_LIFETIME do
        ngx.update_time()
        ok, err = self.dict:safe_add(self.lock_key, true, LOCK_LIFETIME)
        if err ~= "exists" then
            break
        end
        ffi.C.usleep(1000)
    end
    return ok, err
end


-- Overwriting a value frees it before the new one is known to fit, so each state gets a key of its
-- own, and the head moves only once that is stored.
local function commit(self, old_version, text)
    local dict, version = self.dict, _M.stamp_after(old_version)
    local ok, err = dict:safe_set(state_key(self, version), text)
    if ok then
        ok, err = dict:safe_set(self.head_key, version)
    end
    local unused = not ok and version or old_version
    if unused then
        dict:delete(state_key(self, unused))
    end
    return ok, err
end


-- Stores a state if the dict still has old_version. Returns false if another worker came first.
function _M.write(self, old_version, state)
    local text = encode(state)
    local ok, err = lock(self)
    if ok then
        ok = self:version() == old_version
        if ok then
            ok, err = commit(self, old_version, text)
        end
        self.dict:delete(self.lock_key)
    end
    if err then
        return nil, "cannot write to the lua_shared_dict: " .. err
                    .. (err == "no memory" and "; make it larger" or "")
    end
    return ok
end


return _M
