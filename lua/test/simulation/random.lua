-- Choices that follow from a seed. math.random would be shared with the code under test.

local _M = {}
local mt = { __index = _M }

local MODULUS, MULTIPLIER = 2 ^ 31 - 1, 48271


function _M.new(seed)
    local self = setmetatable({ state = seed * 7919 % (MODULUS - 1) + 1 }, mt)
    for _ = 1, 3 do -- neighbouring seeds begin alike
        self:fraction()
    end
    return self
end


function _M.fraction(self)
    self.state = self.state * MULTIPLIER % MODULUS
    return self.state / MODULUS
end


function _M.chance(self, probability)
    return self:fraction() < probability
end


function _M.between(self, least, most)
    return least + math.floor(self:fraction() * (most - least + 1))
end


function _M.item(self, list)
    return list[self:between(1, #list)]
end


-- Returns an item with some probability, or else nil.
function _M.perhaps(self, probability, list)
    if self:chance(probability) then
        return self:item(list)
    end
    return nil
end


function _M.shuffle(self, list)
    for i = #list, 2, -1 do
        local j = self:between(1, i)
        list[i], list[j] = list[j], list[i]
    end
    return list
end


return _M
