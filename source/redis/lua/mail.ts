import {maxUnread} from '../../executor/running/waiting.js';
import {fields} from '../../queue/format/records.js';

// For each name the messages are numbered from 0. These count how many were sent, read, and forgotten by a fresh start.
const sent = `${fields.mail}sent:`;
const read = fields.mailRead;
const forgotten = `${fields.mail}forgotten:`;
const unreadCount = `${fields.mail}unread`;

export const functions = {
	mailCount: `
local function mailCount(job, field)
	return tonumber(call('HGET', job, field) or 0)
end`,

	// The field of the oldest unread message of a name, if there is one.
	unreadField: `
local function unreadField(job, name)
	local field = '${fields.mail}' .. mailCount(job, '${read}' .. name) .. ':' .. name
	return has(job, field) and field
end`,

	unreadNames: `
local function unreadNames(job)
	local names = {}
	if mailCount(job, '${unreadCount}') == 0 then return names end
	for _, field in ipairs(call('HKEYS', job)) do
		local name = starts(field, '${sent}') and string.sub(field, ${sent.length + 1})
		if name and unreadField(job, name) then names[#names + 1] = name end
	end
	table.sort(names)
	return names
end`,

	// By name, the numbers of the messages with this key. Format 2 stored a 1 and no name, which the empty name stands
	// for.
	numbersUnder: `
local function numbersUnder(job, keyField)
	local stored = call('HGET', job, keyField)
	if stored == '1' then return {[''] = 1} end
	return cjson.decode(stored or '{}')
end`,

	// A key without a name may be that of any message that is kept.
	keepsMessage: `
local function keepsMessage(job, keyField, name)
	local numbers, firstKept = numbersUnder(job, keyField), mailCount(job, '${forgotten}' .. name)
	if numbers[name] then return numbers[name] >= firstKept end
	return numbers[''] ~= nil and mailCount(job, '${sent}' .. name) > firstKept
end`,

	// A fresh start has dropped the messages that were received, so their keys count no longer.
	forgetReadMail: `
local function forgetReadMail(job)
	local keepsNone = mailCount(job, '${unreadCount}') == 0
	for _, field in ipairs(call('HKEYS', job)) do
		if starts(field, '${read}') then
			call('HSET', job, '${forgotten}' .. string.sub(field, ${read.length + 1}), call('HGET', job, field))
		elseif keepsNone and starts(field, '${fields.messageKey}') then
			call('HDEL', job, field)
		end
	end
end`,

	// Gives the event of a job that sleeps, waits for a message or has a delay. One that was handed back does not count.
	sleeperAt: `
local function sleeperAt(id)
	local sleeper = base .. id
	if not call('ZSCORE', base .. 'delayed', id) then return false end
	return (has(sleeper, '${fields.asleep}') or not has(sleeper, 'ats')) and call('HGET', sleeper, 'name')
end`,
};

export const scripts = {
	/*
	ARGV: the name, plain and as JSON; the message; its key; whether this may be a repeat.
	Looking and waking are one step, as are looking and parking.
	*/
	send: `
local name, keyField = ARGV[2], '${fields.messageKey}' .. ARGV[5]
reopen(job)
local isKnown = keepsMessage(job, keyField, name)
if isKnown and ARGV[6] == '1' then return 'sent' end
if not isOpen(job) or has(job, '${fields.cancelled}') then return 'missing' end
if isKnown then return 'sent' end
local waits = call('HGET', job, '${fields.asleep}') or ''
local isExpected = string.find(waits, '"kind":"receive","name":' .. ARGV[3], 1, true) and not unreadField(job, name)
if not isExpected and mailCount(job, '${unreadCount}') >= ${maxUnread} then return 'full' end
local numbers = numbersUnder(job, keyField)
numbers[name] = call('HINCRBY', job, '${sent}' .. name, 1) - 1
call('HSET', job, keyField, cjson.encode(numbers), '${fields.mail}' .. numbers[name] .. ':' .. name, ARGV[4])
call('HINCRBY', job, '${unreadCount}', 1)
if isExpected and takeOut(jobId, 'delayed') then ready(jobId) end
return 'sent'`,

	// ARGV: the step's path, and the name.
	receive: `
local status, received = leaseStatusOf(job, ARGV[2]), '${fields.received}' .. ARGV[3]
local unread = status == 'held' and not has(job, received) and unreadField(job, ARGV[4])
if unread then
	local message = call('HGET', job, unread)
	call('HDEL', job, unread)
	call('HSET', job, received, message)
	call('HINCRBY', job, '${read}' .. ARGV[4], 1)
	call('HINCRBY', job, '${unreadCount}', -1)
end
return {status, status == 'held' and call('HGET', job, received) or nil}`,

	// ARGV: when it wakes; its waits; the names that it would receive. Waking is no further start, nor is it a first.
	park: `
local status = leaseStatusOf(job, ARGV[2])
if status ~= 'held' then return status end
for index = 5, #ARGV do
	if unreadField(job, ARGV[index]) then return status end
end
letGo(job, jobId)
local submitted, started = unpack(call('HMGET', job, 'timestamp', 'ats'))
call('HSET', job, '${fields.asleep}', ARGV[4], 'ats', math.max(started - 1, 1), 'delay', ARGV[3] - submitted)
delayUntil(jobId, ARGV[3])
return 'parked'`,

	// Gives nothing for a job that has not ended, as that may still be sent more.
	unreadAtEnd: `return has(job, 'finishedOn') and unreadNames(job)`,

	sleeper: 'return sleeperAt(jobId)',

	// Gives the event of an awaited child that sleeps, or else the children on other queues, which it cannot look at.
	sleepingChild: `
local elsewhere = {}
for _, field in ipairs(call('HKEYS', job)) do
	local event = starts(field, '${fields.child}') and sleeperAt(string.sub(field, ${fields.child.length + 1}))
	if event then return event end
	if starts(field, '${fields.childElsewhere}') then elsewhere[#elsewhere + 1] = call('HGET', job, field) end
end
return elsewhere`,
};
