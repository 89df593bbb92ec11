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

	// It removes only the ending that the caller saw, so a repeat cannot remove a later job.
	remove: `
if call('HGET', job, 'finishedOn') ~= ARGV[2] then return end
local previous = has(job, 'returnvalue') and 'completed' or 'failed'
forget(job, jobId)
call('XADD', base .. 'events', '*', 'event', 'removed', 'jobId', jobId, 'prev', previous)`,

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

	noteKeep: `call('HSET', base .. 'meta', 'chainbus:keep', ARGV[2])`,

	wake: `call('ZADD', base .. 'marker', 0, '0')`,
};
