-- Keeps DNS's answers for a list's names. The worker that holds the lease asks, and shares each answer
-- under its question, such as "host cache.internal" or "service _http._tcp.cache.internal".

local address = require "chash.balancer.config.address"
local answers = require "chash.balancer.discovery.answers"
local client = require "chash.balancer.discovery.client"
local lookup = require "chash.balancer.discovery.lookup"
local map = require "chash.balancer.shared.map"
local system = require "chash.balancer.discovery.system"
local tasks = require "chash.balancer.shared.tasks"
local quote = require("chash.arguments").quote

-- This is also how soon a name is asked for again after a failure, or when it has no records.
local LEAST_TTL = 1

local STARTUP_SECONDS = 5

---@class chash.Resolver
---@field private log chash.Log
---@field private settings chash.Settings
---@field private configuration? chash.DnsConfiguration
---@field answers chash.SharedMap by question
---@field private first_answers table<string, string|false> those that start-up waited for
---@field lookups chash.Tasks
---@field private entries? chash.Entry[] the list that `questions` is of
---@field private questions? table<string, { kind: string, name: string }>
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


local function questions_of(self, entries)
    if self.entries ~= entries then
        self.entries, self.questions = entries, {}
        for _, entry in ipairs(entries) do
            local question, parts = question_of(entry)
            if question then
                self.questions[question] = parts
            end
        end
    end
    return self.questions
end


-- What has been shared is newer than what was found at start-up.
local function known(self, question)
    return self.answers.values[question] or self.first_answers[question] or nil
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


local function new_client(self, deadline)
    self.configuration = self.configuration or system.configuration(self.settings.resolver)
    return client.new(self.configuration, deadline)
end


local function refresh(self, task)
    local text, ttl = ask(self, new_client(self), task.subject, task.answer or known(self, task.key))
    task.answer = text or task.answer
    return text and text ~= "" and math.max(ttl, LEAST_TTL) or LEAST_TTL, text ~= nil
end


---@param dict chash.Dict
---@param settings chash.Settings
---@return chash.Resolver
function _M.new(dict, settings)
    local self = setmetatable({
        log = dict.log, settings = settings, answers = map.new(dict, "dns"), first_answers = {},
    }, mt)
    self.lookups = tasks.new(dict.log, function(task) return refresh(self, task) end)
    return self
end


---@param entry chash.Entry
---@return chash.DnsRecord[]
function _M.records_of(self, entry)
    return answers.decode(known(self, (question_of(entry))))
end


---Takes in the shared answers. At start-up it blocks for those that are missing, as nginx does for the
---names of its own servers, so that the first request finds them.
---@param entries chash.Entry[]
---@param is_starting boolean
function _M.read(self, entries, is_starting)
    self.answers:read()
    if not is_starting then
        return
    end
    ngx.update_time()
    local deadline = ngx.now() + STARTUP_SECONDS
    for question, parts in pairs(questions_of(self, entries)) do
        if not known(self, question) and self.first_answers[question] == nil then
            local dns = new_client(self, deadline)
            self.first_answers[question] = ask(self, dns, parts) or false
            dns:close()
        end
    end
end


---Shares the answers so far, and asks the questions that are due.
---@param entries chash.Entry[]
function _M.run(self, entries)
    local questions, latest = questions_of(self, entries), {}
    for question in pairs(questions) do
        local task = self.lookups.by_key[question]
        latest[question] = task and task.answer or known(self, question)
    end
    self.answers:write(latest)
    self.lookups:run(questions)
end


return _M
