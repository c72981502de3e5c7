-- The hash of the shards layout, under the global name that the example's C helper had.

local _M = { murmurhash64b = require("chash.shards").murmurhash64b }

rawset(_G, "hashlib", _M) -- rawset, since OpenResty warns of any other write to _G

return _M
