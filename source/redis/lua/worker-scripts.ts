import {fields} from '../../queue/format/records.js';

export const functions = {
	// The job whose turn it has to be before a child can have its own: the holder of its key, or an earlier job of its id.
	nextOnTheWayTo: `
local function nextOnTheWayTo(id)
	if isHeldBack(id) and earlierWithoutWorker(id) then return earlierWithoutWorker(id) end
	local line = call('ZSCORE', base .. 'waiting-children', id) and call('HGET', base .. id, '${fields.line}')
	local holder = line and holderOf(line) or id
	return isHeldBack(holder) and earlierWithoutWorker(holder) or holder
end`,

	// Starts a job out of turn, if a worker could take it now.
	startNow: `
local function startNow(id, token, lockDuration, now)
	local due = call('ZSCORE', base .. 'delayed', id)
	local set = due and tonumber(due) < scoreAt(now + 1) and 'delayed' or 'prioritized'
	if has(base .. 'meta', 'paused') or not (takeOut(id, set) or takeOutOfLists(id)) then return false end
	call('LPUSH', base .. 'active', id)
	call('SET', base .. id .. ':lock', token, 'PX', lockDuration)
	call('HSET', base .. id, 'processedOn', now)
	call('HINCRBY', base .. id, 'ats', 1)
	tell('active', 'jobId', id, 'prev', 'waiting')
	return true
end`,
};

/** Where a script is about a job that the worker holds, ARGV[2] is the token of its lock. */
export const scripts = {
	/*
	ARGV[3] is the time. A job that was retried may have to wait, for its key or for a step of its cancelled run.
	BullMQ's count of stalls moves into ours, which progress resets. A job that was parked had no part in its worker's
	death.
	*/
	open: `
if leaseStatusOf(job, ARGV[2]) == 'lost' then return false end
reopen(job)
local line = call('HGET', job, '${fields.line}')
local isCancelled = has(job, '${fields.cancelled}')
local followsEarlier = not isCancelled and hasEarlier(jobId)
if followsEarlier or (not isCancelled and line and not holdsKey(line, jobId)) then
	letGo(job, jobId)
	call('HSET', job, 'delay', 0)
	if followsEarlier then holdBack(jobId, ARGV[3]) end
	if line then returnToLine(jobId, line) end
	return false
end
if has(job, '${fields.asleep}') then call('HDEL', job, '${fields.asleep}') end
local stalls, wasParked = tonumber(call('HGET', job, 'stc') or 0), has(job, '${fields.waitsToRunAlone}')
if stalls > 0 or wasParked then call('HDEL', job, 'stc', '${fields.waitsToRunAlone}') end
if stalls > 0 and not wasParked then call('HINCRBY', job, '${fields.deaths}', stalls) end
return ownFields(job)`,

	// It checks the lock, so a worker that lost its job overwrites nothing. ARGV[3] counts the fields to set.
	write: `
local status, last = leaseStatusOf(job, ARGV[2]), 3 + 2 * tonumber(ARGV[3])
if status == 'lost' then return status end
if last > 3 then call('HSET', job, unpack(ARGV, 4, last)) end
for index = last + 1, #ARGV do call('HDEL', job, ARGV[index]) end
return status`,

	// ARGV: the seal; the known version of the other services' subscribers; the jobs. A later abort finds the job closed.
	seal: `
local status = leaseStatusOf(job, ARGV[2])
if status ~= 'held' then return {status} end
local blocked = call('HSETNX', job, '${fields.sealed}', ARGV[3]) == 1 and put(5, true) or {}
return {status, blocked, remoteSubscriptions(ARGV[4]) or nil}`,

	// ARGV: the field that notes it; how many further fields to set; those; the jobs.
	queueOnce: `
if leaseStatusOf(job, ARGV[2]) == 'lost' then return false end
if not has(job, ARGV[3]) then
	local last = 4 + 2 * tonumber(ARGV[4])
	call('HSET', job, ARGV[3], table.concat(put(last + 1, true), ' '), unpack(ARGV, 5, last))
end
return call('HGET', job, ARGV[3])`,

	queueLate: 'put(3, false)',

	// On another service's queue. The receipt outlasts the jobs, which may be run and forgotten before a repeat comes.
	putOnce: `
local receipt = base .. 'chainbus:receipt:' .. ARGV[2]
if call('EXISTS', receipt) == 1 then return {} end
local blocked = put(4, true)
call('SET', receipt, 1, 'PX', ARGV[3])
return blocked`,

	dropReceipt: `call('DEL', base .. 'chainbus:receipt:' .. ARGV[2])`,

	noteFailure: `
if leaseStatusOf(job, ARGV[2]) == 'lost' then return false end
call('ZREM', base .. 'chainbus:heard', receiptOf(job))
if ARGV[3] ~= '' then call('HSET', job, '${fields.failure}', ARGV[3]) end
return {call('HEXISTS', job, '${fields.awaited}'), receiptOf(job)}`,

	wasHeard: `return call('ZSCORE', base .. 'chainbus:heard', ARGV[3]) and 1 or 0`,

	/*
	BullMQ renews a lock by setting it again, which a full Redis refuses. ARGV holds a token and a duration, or 0, for
	each job.
	*/
	renew: `
local statuses = {}
for index, key in ipairs(KEYS) do
	local token, duration = ARGV[2 * index], ARGV[2 * index + 1]
	job = key
	statuses[index] = leaseStatusOf(job, token)
	if statuses[index] ~= 'lost' and duration ~= '0' then call('PEXPIRE', job .. ':lock', duration) end
end
return statuses`,

	// Finds the job that a command took whose answer was lost.
	findHeld: `
for _, id in ipairs(call('LRANGE', base .. 'active', 0, -1)) do
	if call('GET', base .. id .. ':lock') == ARGV[2] then return id end
end`,

	// BullMQ can only start the job that is next in line. ARGV: the child's token; how long its lock lasts; the time.
	takeChild: `
if leaseStatusOf(job, ARGV[2]) == 'lost' then return end
for _, field in ipairs(call('HKEYS', job)) do
	if starts(field, '${fields.child}') then
		local childId = string.sub(field, ${fields.child.length + 1})
		if isUnfinished(base .. childId) then
			local id = nextOnTheWayTo(childId)
			if startNow(id, ARGV[3], ARGV[4], ARGV[5]) then return id end
		else
			call('HDEL', job, field)
		end
	end
end`,

	// Gives the children on other queues, which no script of this one can reach.
	leaveChildren: `
if leaseStatusOf(job, ARGV[2]) == 'lost' and not isAbandoned(job) then return end
leaveChildren(job)
local elsewhere = {}
for _, field in ipairs(call('HKEYS', job)) do
	if starts(field, '${fields.childElsewhere}') then elsewhere[#elsewhere + 1] = call('HGET', job, field) end
end
return elsewhere`,

	// Uses a key of each type as jobs do, and leaves none, so that an ACL that forbids a command shows at the start.
	tryOut: `
local key = base .. 'chainbus:try-out'
for _, commands in ipairs({
	{{'HSET', 'a', 1}, {'HSETNX', 'a', 1}, {'HINCRBY', 'a', 1}, {'HGET', 'a'}, {'HMGET', 'a'}},
	{{'HSET', 'a', 1}, {'HGETALL'}, {'HKEYS'}, {'HEXISTS', 'a'}, {'HDEL', 'a'}},
	{{'ZADD', 1, 'a'}, {'ZSCORE', 'a'}, {'ZCARD'}, {'ZRANGE', 0, 0}, {'ZREM', 'a'}, {'ZPOPMIN'}},
	{{'LPUSH', 'a'}, {'RPUSH', 'a'}, {'LRANGE', 0, 0}, {'LLEN'}, {'LREM', 0, 'a'}},
	{{'SADD', 'a'}, {'SMEMBERS'}, {'SREM', 'a'}},
	{{'SET', 1}, {'INCR'}, {'GET'}, {'PEXPIRE', 1000}, {'RENAME', key}},
	{{'XADD', '*', 'a', 1}},
}) do
	call('DEL', key)
	for _, command in ipairs(commands) do
		local reply = redis.pcall(command[1], key, unpack(command, 2))
		if type(reply) == 'table' and reply.err then
			call('DEL', key)
			return redis.error_reply(reply.err .. ' (' .. command[1] .. ')')
		end
	end
end
call('DEL', key)`,
};
