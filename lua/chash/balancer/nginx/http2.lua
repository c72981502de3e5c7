-- Mends a request that nginx is about to send again over HTTP/2, as for grpc_pass.
--
-- nginx writes a reused connection's stream id into the request's header frames, and leaves it there on
-- a fresh connection, where it expects stream 1. The retry then fails, and a healthy node gets the blame.
-- The Lua module's recreate_request() would mend that, but faults on a request whose body was never read.

local ffi = require "ffi"
local is_readable = require("chash.balancer.nginx.memory").is_readable

---@type fun(type: ffi.ctype*|string, value: any): any a struct's fields are declared in C
local cast = ffi.cast

local PREFACE = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
local FRAME_HEADER_SIZE, STREAM_ID_OFFSET = 9, 5
local CONNECTION_ID, FIRST_STREAM_ID = "\0\0\0\0", "\0\0\0\1"

-- The fields between an upstream's `peer.data` and its `request_bufs` vary with the version and the build.
local MOST_WORDS = 20

local buffer_t = ffi.typeof("struct { uint8_t *pos, *last; int64_t file_pos, file_last; uint8_t *start, *stop; }")
local buffer_pointer_t = ffi.typeof("$ *", buffer_t)
local words_t = ffi.typeof("void **")

local request_word = 0

local _M = {}


-- Returns the first buffer of a chain, or nil if the pointer is to something else.
local function first_buffer(chain)
    local buffer = is_readable(chain, words_t) and cast(buffer_pointer_t, cast(words_t, chain)[0])
    if buffer and is_readable(buffer, buffer_t) and buffer.start ~= nil and buffer.start <= buffer.pos
       and buffer.pos <= buffer.last and buffer.last <= buffer.stop and is_readable(buffer.start, "char") then
        return buffer
    end
end


local function find_request(words)
    for word = request_word, MOST_WORDS do
        local buffer = first_buffer(words[word])
        if buffer then
            request_word = word
            return buffer
        end
    end
end


---Leaves a request in any other protocol alone.
---@param later_fields ffi.cdata* the part of nginx's upstream that follows `peer.data`
function _M.reset_stream_id(later_fields)
    local buffer = find_request(cast(words_t, later_fields))
    if not buffer or buffer.last - buffer.start < #PREFACE or ffi.string(buffer.start, #PREFACE) ~= PREFACE then
        return
    end
    local frame = buffer.start + #PREFACE
    while buffer.last - frame >= FRAME_HEADER_SIZE do
        local id = frame + STREAM_ID_OFFSET
        if ffi.string(id, #CONNECTION_ID) ~= CONNECTION_ID then
            ffi.copy(id, FIRST_STREAM_ID, #FIRST_STREAM_ID)
        end
        frame = frame + FRAME_HEADER_SIZE + frame[0] * 65536 + frame[1] * 256 + frame[2]
    end
end


return _M
