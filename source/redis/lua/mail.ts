import {maxUnread} from '../../executor/running/waiting.js';
import {fields} from '../../queue/format/records.js';

export const functions = {
	// For each name the messages are numbered, and the next to read is the oldest.
	unreadField: `
local function unreadField(job, name)
	local field = '${fields.mail}' .. (call('HGET', job, '${fields.mail}read:' .. name) or 0) .. ':' .. name
	return has(job, field) and field
end`,
};

export const scripts = {
	// ARGV: the name, plain and as JSON; the message; its key; whether this may be a repeat. Looking and waking are one step, as are looking and parking.
	send: `
local name, key = ARGV[2], '${fields.messageKey}' .. ARGV[5]
if ARGV[6] == '1' and has(job, key) then return 'sent' end
if not isOpen(job) then return 'missing' end
reopen(job)
if has(job, '${fields.cancelled}') then return 'missing' end
if has(job, key) then return 'sent' end
local isExpected = string.find(call('HGET', job, '${fields.asleep}') or '', '"kind":"receive","name":' .. ARGV[3], 1, true) and not unreadField(job, name)
if not isExpected and tonumber(call('HGET', job, '${fields.mail}unread') or 0) >= ${maxUnread} then return 'full' end
call('HSET', job, key, 1)
call('HSET', job, '${fields.mail}' .. (call('HINCRBY', job, '${fields.mail}sent:' .. name, 1) - 1) .. ':' .. name, ARGV[4])
call('HINCRBY', job, '${fields.mail}unread', 1)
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
	call('HINCRBY', job, '${fields.mail}read:' .. ARGV[4], 1)
	call('HINCRBY', job, '${fields.mail}unread', -1)
end
return {status, status == 'held' and call('HGET', job, received) or nil}`,

	// ARGV: when it wakes; its waits; the names that it would receive. Waking is no further start, but it is not a first either.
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
};
