-- Turns a roster into nodes, with DNS's answers. The leading worker asks, and posts each answer under
-- its question, such as "host cache.internal" or "service _http._tcp.cache.internal".

local address = require "chash.balancer.address"
local answers = require "chash.balancer.dns.answers"
local board = require "chash.balancer.board"
local client = require "chash.balancer.dns.client"
local lookup = require "chash.balancer.dns.lookup"
local roster = require "chash.balancer.roster"
local schedule = require "chash.balancer.schedule"
local system = require "chash.balancer.dns.system"
local tier = require "chash.balancer.tier"
local quote = require("chash.arguments").quote

local ipairs = ipairs

-- This is also how soon a name is asked for again after a failure, or when it has no records.
local LEAST_TTL = 1

local STARTUP_SECONDS = 5

local _M = {}
local mt = { __index = _M }


-- Returns an entry's question, and its parts: { kind, name }. An entry that needs no DNS has none.
local function question_of(entry)
    if entry.kind == "service" then
        return "service " .. entry.address:lower(), { kind = "service", name = entry.address:lower() }
    elseif entry.kind == "host" or entry.kind == "each" then
        local name = address.parse(entry.address).dns_name
        return "host " .. name, { kind = "host", name = name }
    end
end


local function questions_of(entries)
    local questions = {}
    for _, entry in ipairs(entries) do
        local question, parts = question_of(entry)
        if question then
            questions[question] = parts
        end
    end
    return questions
end


-- What has been posted is newer than what was found at start-up.
local function known(self, question)
    return self.board.entries[question] or self.first_answers[question]
end


-- Returns the text of a new answer and its TTL, or nil if the last one must stand.
local function ask(self, dns, parts, last)
    local records, ttl_or_err = lookup[parts.kind](dns, parts.name, answers.decode(last))
    local text = records and answers.encode(records)
    if not text and self.log:is_due(parts.name) then
        self.log:error("cannot resolve ", quote(parts.name), last and ", so its last answer stands" or "", ": ",
                       ttl_or_err)
    elseif text == "" and last ~= "" then
        self.log:error("DNS has no records for ", quote(parts.name))
    end
    return text, ttl_or_err
end


local function configuration(self)
    self.configuration = self.configuration or system.configuration(self.settings.resolver)
    return self.configuration
end


local function refresh(self, task)
    local text, ttl = ask(self, client.new(configuration(self)), task.subject, task.answer or known(self, task.key))
    task.answer = text or task.answer
    return text and text ~= "" and math.max(ttl, LEAST_TTL) or LEAST_TTL, text ~= nil
end


function _M.new(home, settings)
    local self = setmetatable({
        home = home, log = home.log, settings = settings, board = board.new(home, "dns"),
        first_answers = {}, asked = {},
    }, mt)
    self.schedule = schedule.new(home.log, function(task) return refresh(self, task) end)
    return self
end


-- Reports whether a roster's names can be resolved here at all.
function _M.check(entries)
    if roster.uses_dns(entries) then
        return client.is_installed()
    end
    return true
end


-- Takes in the posted answers. At start-up it waits for those that are missing, as nginx does for the
-- names of its own servers, so that the first request finds them.
function _M.read(self, entries)
    self.board:read()
    if not self.home.is_starting() then
        return
    end

    ngx.update_time()
    local deadline = ngx.now() + STARTUP_SECONDS
    for question, parts in pairs(questions_of(entries)) do
        if not (known(self, question) or self.asked[question]) then
            local dns = client.new(configuration(self), deadline)
            self.asked[question], self.first_answers[question] = true, ask(self, dns, parts)
            dns:close()
        end
    end
end


-- Posts the answers so far, and asks the questions that are due.
function _M.step(self, view)
    if not view.uses_dns then
        return self:stand_down()
    end
    if self.roster ~= view.roster then
        self.roster, self.questions = view.roster, questions_of(view.roster)
    end
    local latest = {}
    for question in pairs(self.questions) do
        local task = self.schedule.tasks[question]
        latest[question] = task and task.answer or known(self, question)
    end
    self.board:post(latest)
    self.schedule:run(self.questions)
end


function _M.stand_down(self)
    self.schedule:clear()
end


local function with_port(ips, port)
    local addresses = {}
    for i, ip in ipairs(ips) do
        addresses[i] = ip .. ":" .. port
    end
    return addresses
end


-- Some layouts refuse a weight above 1, and DNS must not be able to make a list that the ring refuses.
local function takes_weights(self)
    if self.is_weighted == nil then
        self.is_weighted = tier.would_take(self.settings.options, { { name = "127.0.0.1:1", weight = 2 } }) or false
    end
    return self.is_weighted
end


-- Returns the nodes of one entry: { name, address, addresses }, and whatever else differs from it.
local function nodes_of(self, entry)
    if entry.kind == "fixed" then
        return { { name = entry.name, address = entry.address, addresses = { entry.address } } }
    elseif entry.kind == "mark" then
        return {}
    end

    local records, nodes = answers.decode(known(self, (question_of(entry)))), {}
    if entry.kind == "service" then
        for i, record in ipairs(records) do
            local name = record.target .. ":" .. record.port
            nodes[i] = {
                name = name, address = name, addresses = with_port(record.ips, record.port), dns_name = record.target,
                weight = entry.weight * (takes_weights(self) and record.weight or 1), backup = record.is_backup,
            }
        end
        return nodes
    end

    local parsed = address.parse(entry.address)
    local addresses = with_port(records[1] and records[1].ips or {}, parsed.port)
    if entry.kind == "host" then
        return { { name = entry.name, address = entry.address, addresses = addresses, dns_name = parsed.dns_name } }
    end
    for i, text in ipairs(addresses) do
        nodes[i] = { name = text, address = text, addresses = { text }, dns_name = parsed.dns_name }
    end
    return nodes
end


-- Returns the list that peers.follow takes. A name that is listed outranks the same one from DNS.
function _M.expand(self, entries)
    local owners, marked, list = {}, {}, {}
    for _, entry in ipairs(entries) do
        owners[entry.name] = (entry.kind == "fixed" or entry.kind == "host") and entry or nil
        marked[entry.name] = entry.kind == "mark"
    end

    for _, entry in ipairs(entries) do
        for _, node in ipairs(nodes_of(self, entry)) do
            if (owners[node.name] or entry) == entry then
                owners[node.name] = entry
                node.weight, node.backup = node.weight or entry.weight, node.backup or entry.backup
                node.down = entry.mark ~= roster.UP or marked[node.name] or false
                list[#list + 1] = node
            end
        end
    end
    return list
end


return _M
