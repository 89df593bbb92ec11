import {fields} from '../format/records.js';

/*
What has to be atomic, and that BullMQ has no call for. With `listing.ts`, this is all that knows how BullMQ lays out its keys.
A script's KEYS are the hashes of its jobs, and ARGV[1] is what all keys of the queue begin with, hash tag included.
Redis lets a script that is short of memory go on once it has written, so one that should work then begins by deleting.
*/

const prelude = `
local call, base, job = redis.call, ARGV[1], KEYS[1]
local jobId = string.sub(job, #base + 1)
local function starts(text, start) return string.sub(text, 1, #start) == start end
local function has(job, field) return call('HEXISTS', job, field) == 1 end`;

const keyOf = `
local function keyOf(job)
	local data = call('HGET', job, 'data')
	return data and (string.match(string.sub(data, 1, 200), '"key":"([^"]+)"') or '')
end`;

// Whoever fetches a failure leaves a receipt, by which the job's worker knows that it need not log it.
const stateOf = `
local function stateOf(job, key)
	local finished, result, reason, failure = unpack(call('HMGET', job, 'finishedOn', 'returnvalue', 'failedReason', '${fields.failure}'))
	if not finished then return {'pending', key} end
	if result then return {'completed', key, result} end
	local now = tonumber(call('TIME')[1])
	redis.pcall('ZREMRANGEBYSCORE', base .. 'chainbus:heard', 0, now - 10)
	redis.pcall('ZADD', base .. 'chainbus:heard', now, job)
	redis.pcall('EXPIRE', base .. 'chainbus:heard', 10)
	return {'failed', key, failure or '', reason or ''}
end`;

// BullMQ's retry, which dashboards call, leaves our fields as they were. Only its own traces of having finished tell of it.
const reopen = `
local function reopen(job)
	local finished, attempts, trace = unpack(call('HMGET', job, 'finishedOn', 'atm', 'stacktrace'))
	if finished or not (attempts or trace) then return end
	local afresh = not trace or has(job, '${fields.rollback}') or has(job, '${fields.partlyUndone}')
	call('HDEL', job, 'atm', 'stacktrace', 'stc')
	call('DEL', job .. ':dependencies')
	for _, field in ipairs(call('HKEYS', job)) do
		local stays = field == '${fields.retries}' or field == '${fields.restarts}' or (not afresh and starts(field, '${fields.step}'))
		if starts(field, 'chainbus:') and not stays then call('HDEL', job, field) end
	end
	call('HINCRBY', job, '${fields.retries}', 1)
	if afresh then call('HINCRBY', job, '${fields.restarts}', 1) end
	call('HSETNX', job, 'ats', 1)
end`;

// BullMQ removes old jobs only when another finishes, so their age is checked here.
const isKept = `
local function isKept(job, now, keep, keepFailed)
	local finished = call('HGET', job, 'finishedOn')
	return not finished or tonumber(now) - tonumber(finished) < tonumber(has(job, 'returnvalue') and keep or keepFailed)
end`;

const forget = `
local function forget(job, jobId)
	call('ZREM', base .. 'completed', jobId)
	call('ZREM', base .. 'failed', jobId)
	return call('DEL', job, job .. ':logs', job .. ':dependencies', job .. ':lock')
end`;

/*
The count is of callers beyond the first, and each has a field besides, so that it is counted out once.
BullMQ refuses to complete a job that has a dependency, which makes an abort and a completion exclude each other.
*/
const leave = `
local function leave(job, jobId, caller)
	local field = '${fields.caller}' .. caller
	if not has(job, 'data') or has(job, 'finishedOn') then return end
	reopen(job)
	local standing = call('HGET', job, field)
	if standing == '0' or not (standing or keyOf(job) == caller) then return end
	call('HDEL', job, field)
	call('HSET', job, field, 0)
	if call('HINCRBY', job, '${fields.callers}', -1) >= 0 then return end
	if not has(job, 'ats') and call('ZREM', base .. 'prioritized', jobId) == 1 then
		call('DEL', job)
		call('XADD', base .. 'events', '*', 'event', 'removed', 'jobId', jobId, 'prev', 'prioritized')
	else
		call('HSET', job, '${fields.cancelled}', 1)
		call('SADD', job .. ':dependencies', job .. '-aborted')
	end
end`;

// A job whose hash was deleted is let go of here, or BullMQ would take it for stalled and bring back an empty one.
const standingOf = `
local function standingOf(job, token)
	if call('GET', job .. ':lock') ~= token then return 'lost' end
	if has(job, 'data') then return has(job, '${fields.cancelled}') and 'cancelled' or 'held' end
	call('DEL', job, job .. ':lock', job .. ':dependencies')
	call('LREM', base .. 'active', 0, string.sub(job, #base + 1))
	return 'lost'
end`;

const statusOf = `
local function statusOf(job, jobId)
	if has(job, 'finishedOn') then return has(job, 'returnvalue') and 'completed' or 'failed' end
	if call('ZSCORE', base .. 'delayed', jobId) then return 'delayed' end
	return call('EXISTS', job .. ':lock') == 1 and 'running' or 'waiting'
end`;

const ownFields = `
local function ownFields(job)
	local found = {}
	for _, field in ipairs(call('HKEYS', job)) do
		if starts(field, 'chainbus:') then
			found[#found + 1] = field
			found[#found + 1] = call('HGET', job, field)
		end
	end
	return found
end`;

const producerScripts = {
	// Makes room for a job: removes one of its id that has expired or was aborted, and what a deleted one left behind. A repeat spares the caller's own.
	vacate: `${keyOf}${isKept}${forget}
local key = keyOf(job)
if key == ARGV[2] then return end
if key then
	local wasAborted = has(job, '${fields.cancelled}') and has(job, 'finishedOn') and not has(job, 'returnvalue')
	if wasAborted or not isKept(job, ARGV[3], ARGV[4], ARGV[5]) then forget(job, jobId) end
elseif forget(job, jobId) > 0 then
	call('LREM', base .. 'active', 0, jobId)
	call('LREM', base .. 'wait', 0, jobId)
end`,

	// Gives the job's state, and its record if it is another caller's. ARGV[4] on are the ancestors: the nearest that runs here adopts it.
	join: `${keyOf}${stateOf}${reopen}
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

	find: `${keyOf}${stateOf}${reopen}${isKept}
local key = keyOf(job)
if not key or not isKept(job, ARGV[2], ARGV[3], ARGV[4]) then return {'missing'} end
if not has(job, 'finishedOn') and type(redis.pcall('HDEL', job, '${fields.awaited}')) == 'number' then
	reopen(job)
	call('HSET', job, '${fields.awaited}', 1)
end
return stateOf(job, key)`,

	leave: `${keyOf}${reopen}${leave}
leave(job, jobId, ARGV[2])`,

	states: `${keyOf}${stateOf}
local states = {}
for index, job in ipairs(KEYS) do
	if not has(job, 'data') then states[index] = {'missing'}
	elseif has(job, 'finishedOn') then states[index] = stateOf(job, keyOf(job))
	else states[index] = {'pending'} end
end
return states`,

	// With ARGV[5] it gives all of our fields and the result, and otherwise only the failure.
	describe: `${reopen}${isKept}${statusOf}${ownFields}
local jobs, isWhole = {}, ARGV[5] == '1'
for _, job in ipairs(KEYS) do
	local data, submitted, started, finished, reason, failure = unpack(call('HMGET', job, 'data', 'timestamp', 'processedOn', 'finishedOn', 'failedReason', '${fields.failure}'))
	if data and isKept(job, ARGV[2], ARGV[3], ARGV[4]) then
		local jobId, cut = string.sub(job, #base + 1), string.find(data, ',"input":', 1, true)
		if isWhole then reopen(job) end
		jobs[#jobs + 1] = {
			jobId, statusOf(job, jobId), cut and string.sub(data, 1, cut - 1) .. '}' or '{}', submitted, started, finished, reason,
			isWhole and call('HGET', job, 'returnvalue'), isWhole and ownFields(job) or (failure and {'${fields.failure}', failure} or {}),
		}
	end
end
return jobs`,

	// It removes only the ending that the caller saw, so a repeat cannot remove a later job.
	remove: `${forget}
if call('HGET', job, 'finishedOn') ~= ARGV[2] then return end
local previous = has(job, 'returnvalue') and 'completed' or 'failed'
forget(job, jobId)
call('XADD', base .. 'events', '*', 'event', 'removed', 'jobId', jobId, 'prev', previous)`,

	wake: `call('ZADD', base .. 'marker', 0, '0')`,
};

const workerScripts = {
	// BullMQ's count of stalls moves into ours, which progress resets. A job that was parked had no part in its worker's death.
	open: `${standingOf}${reopen}${ownFields}
if standingOf(job, ARGV[2]) == 'lost' then return false end
reopen(job)
local stalls, wasParked = tonumber(call('HGET', job, 'stc') or 0), has(job, '${fields.parked}')
if stalls > 0 or wasParked then call('HDEL', job, 'stc', '${fields.parked}') end
if stalls > 0 and not wasParked then call('HINCRBY', job, '${fields.deaths}', stalls) end
return ownFields(job)`,

	// Unlike BullMQ's updateData this checks the lock, so a worker that lost its job overwrites nothing. ARGV[3] counts the fields to set.
	write: `${standingOf}
local standing, last = standingOf(job, ARGV[2]), 3 + 2 * tonumber(ARGV[3])
if standing == 'lost' then return standing end
if last > 3 then call('HSET', job, unpack(ARGV, 4, last)) end
for index = last + 1, #ARGV do call('HDEL', job, ARGV[index]) end
return standing`,

	noteFailure: `${standingOf}
if standingOf(job, ARGV[2]) == 'lost' then return -1 end
call('ZREM', base .. 'chainbus:heard', job)
if ARGV[3] ~= '' then call('HSET', job, '${fields.failure}', ARGV[3]) end
return call('HEXISTS', job, '${fields.awaited}')`,

	noteLateUndo: `${keyOf}
if keyOf(job) == ARGV[3] and has(job, '${fields.failure}') then call('HSET', job, '${fields.partlyUndone}', 1) end`,

	wasHeard: `return call('ZSCORE', base .. 'chainbus:heard', job) and 1 or 0`,

	// BullMQ renews a lock by setting it again, which a full Redis refuses. ARGV holds a token and a duration, or 0, for each job.
	renew: `${standingOf}
local standings = {}
for index, job in ipairs(KEYS) do
	standings[index] = standingOf(job, ARGV[2 * index])
	if standings[index] ~= 'lost' and ARGV[2 * index + 1] ~= '0' then call('PEXPIRE', job .. ':lock', ARGV[2 * index + 1]) end
end
return standings`,

	// Finds the job that a command took whose answer was lost.
	findHeld: `
for _, id in ipairs(call('LRANGE', base .. 'active', 0, -1)) do
	if call('GET', base .. id .. ':lock') == ARGV[2] then return id end
end`,

	// BullMQ can only start the job that is next in line.
	takeChild: `
for _, field in ipairs(call('HKEYS', job)) do
	if starts(field, '${fields.child}') then
		local id = string.sub(field, ${fields.child.length + 1})
		local child = base .. id
		if not has(child, 'data') or has(child, 'finishedOn') then call('HDEL', job, field)
		elseif call('HEXISTS', base .. 'meta', 'paused') == 0 and call('ZREM', base .. 'prioritized', id) + call('LREM', base .. 'wait', 1, id) > 0 then
			call('LPUSH', base .. 'active', id)
			call('SET', child .. ':lock', ARGV[2], 'PX', ARGV[3])
			call('HSET', child, 'processedOn', ARGV[4])
			call('HINCRBY', child, 'ats', 1)
			call('XADD', base .. 'events', '*', 'event', 'active', 'jobId', id, 'prev', 'waiting')
			return id
		end
	end
end`,

	leaveChildren: `${keyOf}${reopen}${leave}${standingOf}
if standingOf(job, ARGV[2]) == 'lost' then return end
for _, field in ipairs(call('HKEYS', job)) do
	if starts(field, '${fields.child}') then
		local id = string.sub(field, ${fields.child.length + 1})
		leave(base .. id, id, call('HGET', job, field))
	end
end`,

	// Gives whether the worker was known already. ARGV[4] is its events, each on a line of its own as JSON.
	announce: `
local workers = base .. 'chainbus:workers'
for _, id in ipairs(call('SMEMBERS', workers)) do
	if call('EXISTS', workers .. ':' .. id) == 0 then call('SREM', workers, id) end
end
call('SET', workers .. ':' .. ARGV[2], ARGV[4], 'PX', ARGV[3])
local isNew = call('SADD', workers, ARGV[2])
call('PEXPIRE', workers, math.max(call('PTTL', workers), tonumber(ARGV[3])))
return 1 - isNew`,

	retire: `
call('DEL', base .. 'chainbus:workers:' .. ARGV[2])
call('SREM', base .. 'chainbus:workers', ARGV[2])`,

	// If the one who asks is not known itself, Redis has been away, and the others may not be back yet.
	isOffered: `
local workers = base .. 'chainbus:workers'
if call('EXISTS', workers .. ':' .. ARGV[2]) == 0 then return 1 end
for _, id in ipairs(call('SMEMBERS', workers)) do
	if id ~= ARGV[2] and string.find(call('GET', workers .. ':' .. id) or '', ARGV[3], 1, true) then return 1 end
end
return 0`,
};

export type ScriptName = keyof typeof producerScripts | keyof typeof workerScripts;

export const scripts = Object.entries({...producerScripts, ...workerScripts}).map(([name, body]) => ({name: name as ScriptName, lua: `${prelude}\n${body}`}));
