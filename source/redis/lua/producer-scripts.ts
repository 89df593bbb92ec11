import {maxUnread} from '../../executor/running/waiting.js';
import {fields} from '../../queue/format/records.js';

export const producerScripts = {
	vacate: 'vacate(job, jobId, ARGV[2], ARGV[3], ARGV[4], ARGV[5])',

	// ARGV[2] is the version of the other services' subscribers that the caller knows, if it wants them.
	put: `
put(3)
return remoteSubscriptions(ARGV[2])`,

	// Gives the job's state, and its record if it is another caller's. ARGV[4] on are the ancestors: the nearest that runs here adopts it.
	join: `
local caller, key = ARGV[2], keyOf(job)
if not key then return {{'missing'}} end
reopen(job)
local isOwn, isFinished = key == caller, has(job, 'finishedOn')
if not isOwn and has(job, '${fields.cancelled}') and not has(job, 'returnvalue') then return {{'missing'}} end
if not isFinished then
	if not isOwn and call('HSETNX', job, '${fields.caller}' .. caller, 1) == 1 then call('HINCRBY', job, '${fields.callers}', 1) end
	if not isOwn and ARGV[3] == '1' then call('HSET', job, '${fields.awaited}', 1) end
	for index = 4, #ARGV do
		local ancestor = base .. ARGV[index]
		if call('EXISTS', ancestor, ancestor .. ':lock') == 2 then
			call('HSET', ancestor, '${fields.child}' .. jobId, caller)
			break
		end
	end
end
return {ARGV[3] == '1' and stateOf(job, key) or {'pending', key}, not isOwn and call('HGET', job, 'data') or nil}`,

	find: `
local key = keyOf(job)
if not key or not isKept(job, ARGV[2], ARGV[3], ARGV[4]) then return {'missing'} end
if not has(job, 'finishedOn') and type(redis.pcall('HDEL', job, '${fields.awaited}')) == 'number' then
	reopen(job)
	call('HSET', job, '${fields.awaited}', 1)
end
return stateOf(job, key)`,

	leave: `
leave(job, jobId, ARGV[2])
if isAbandoned(job) then leaveChildren(job) end`,

	states: `
local states = {}
for index, job in ipairs(KEYS) do
	if not has(job, 'data') then states[index] = {'missing'}
	elseif has(job, 'finishedOn') then states[index] = stateOf(job, keyOf(job))
	else states[index] = {'pending'} end
end
return states`,

	// With ARGV[5] it gives all of our fields and the result, and otherwise only the failure or what it sleeps for.
	describe: `
local jobs, isWhole = {}, ARGV[5] == '1'
for _, job in ipairs(KEYS) do
	local data, submitted, started, finished, reason, failure, asleep = unpack(call('HMGET', job, 'data', 'timestamp', 'processedOn', 'finishedOn', 'failedReason', '${fields.failure}', '${fields.asleep}'))
	if data and isKept(job, ARGV[2], ARGV[3], ARGV[4]) then
		local jobId, cut = string.sub(job, #base + 1), string.find(data, ',"input":', 1, true)
		jobs[#jobs + 1] = {
			jobId, statusOf(job, jobId), cut and string.sub(data, 1, cut - 1) .. '}' or '{}', submitted, started, finished, reason,
			isWhole and call('HGET', job, 'returnvalue'), isWhole and ownFields(job) or (failure and {'${fields.failure}', failure}) or (asleep and {'${fields.asleep}', asleep}) or {},
			call('ZSCORE', base .. 'delayed', jobId), call('ZSCORE', base .. 'waiting-children', jobId),
		}
	end
end
return jobs`,

	// It removes only the ending that the caller saw, so a repeat cannot remove a later job.
	remove: `
if call('HGET', job, 'finishedOn') ~= ARGV[2] then return end
local previous = has(job, 'returnvalue') and 'completed' or 'failed'
forget(job, jobId)
call('XADD', base .. 'events', '*', 'event', 'removed', 'jobId', jobId, 'prev', previous)`,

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

	// ARGV: a mark by which a repeat knows its own work; the time; the failure, as a record and in words; how long failures are kept.
	// A job that has not started needs no worker for that. BullMQ drops old failures only when it fails a job itself.
	cancel: `
if call('HGET', job, '${fields.cancelled}') == ARGV[2] then return 1 end
if not isOpen(job) then return 0 end
reopen(job)
local previous = withdraw(job, jobId)
if previous then
	call('HSET', job, '${fields.cancelled}', ARGV[2], '${fields.failure}', ARGV[4], 'failedReason', ARGV[5], 'finishedOn', ARGV[3], 'atm', 1, 'stacktrace', '[""]', 'delay', 0)
	call('ZADD', base .. 'failed', ARGV[3], jobId)
	tell('failed', 'jobId', jobId, 'failedReason', ARGV[5], 'prev', previous)
	for _, id in ipairs(call('ZRANGEBYSCORE', base .. 'failed', 0, ARGV[3] - ARGV[6], 'LIMIT', 0, 10)) do forget(base .. id, id) end
else
	abort(job, jobId, ARGV[2])
	if isAbandoned(job) then leaveChildren(job) end
end
return 1`,

	remoteSubscriptions: 'return remoteSubscriptions(ARGV[2])',

	// ARGV[3] is the version that the registry gets. A repeat knows its own work by that.
	unsubscribe: `
local registry = base .. 'chainbus:subscribers'
if call('HDEL', registry, ARGV[2]) == 0 then return call('HGET', registry, 'version') == ARGV[3] and 1 or 0 end
call('HSET', registry, 'version', ARGV[3])
return 1`,

	noteKeep: `call('HSET', base .. 'meta', 'chainbus:keep', ARGV[2])`,

	wake: `call('ZADD', base .. 'marker', 0, '0')`,
};
