import {fields} from '../../queue/format/records.js';

export const workerScripts = {
	// BullMQ's count of stalls moves into ours, which progress resets. A job that was parked had no part in its worker's death.
	// One that was retried has lost its key, and goes to the end of that line.
	open: `
if leaseStatusOf(job, ARGV[2]) == 'lost' then return false end
reopen(job)
local line = call('HGET', job, '${fields.line}')
if line and not has(job, '${fields.cancelled}') and call('ZRANGE', base .. 'chainbus:line:' .. line, 0, 0)[1] ~= jobId then
	letGo(job, jobId)
	call('HSET', job, 'delay', 0)
	joinLine(jobId, string.match(line, '[^:]+'))
	return false
end
if has(job, '${fields.asleep}') then call('HDEL', job, '${fields.asleep}') end
local stalls, wasParked = tonumber(call('HGET', job, 'stc') or 0), has(job, '${fields.waitsToRunAlone}')
if stalls > 0 or wasParked then call('HDEL', job, 'stc', '${fields.waitsToRunAlone}') end
if stalls > 0 and not wasParked then call('HINCRBY', job, '${fields.deaths}', stalls) end
return ownFields(job)`,

	// Unlike BullMQ's updateData this checks the lock, so a worker that lost its job overwrites nothing. ARGV[3] counts the fields to set.
	write: `
local status, last = leaseStatusOf(job, ARGV[2]), 3 + 2 * tonumber(ARGV[3])
if status == 'lost' then return status end
if last > 3 then call('HSET', job, unpack(ARGV, 4, last)) end
for index = last + 1, #ARGV do call('HDEL', job, ARGV[index]) end
return status`,

	// ARGV: the seal; the known version of the other services' subscribers; the jobs. An abort that comes later finds the job closed.
	seal: `
local status = leaseStatusOf(job, ARGV[2])
if status ~= 'held' then return {status} end
local blocked = call('HSETNX', job, '${fields.sealed}', ARGV[3]) == 1 and put(5, true) or {}
return {status, blocked, remoteSubscriptions(ARGV[4]) or nil}`,

	// On another service's queue. The receipt outlasts the jobs, which may be run and forgotten before a worker here takes over.
	putOnce: `
local receipt = base .. 'chainbus:receipt:' .. ARGV[2]
if call('EXISTS', receipt) == 1 then return {} end
local blocked = put(4, true)
call('SET', receipt, 1, 'PX', ARGV[3])
return blocked`,

	dropReceipt: `call('DEL', base .. 'chainbus:receipt:' .. ARGV[2])`,

	// Its hash may be gone, or another job's by now.
	passKey: `
local line = call('HGET', job, '${fields.line}')
if line and line ~= ARGV[3] then advance(line) end
advance(ARGV[3])`,

	// Looks at some lines: many of those that somebody waits in, and a few of all. ARGV holds a cursor for each, and it gives the following ones.
	sweep: `
local cursors = {}
for index, set in ipairs({{'chainbus:contended-lines', 1000}, {'chainbus:lines', 50}}) do
	local cursor, lines = unpack(call('SSCAN', base .. set[1], ARGV[index + 1], 'COUNT', set[2]))
	for _, line in ipairs(lines) do advance(line) end
	cursors[index] = cursor
end
return cursors`,

	noteFailure: `
if leaseStatusOf(job, ARGV[2]) == 'lost' then return false end
call('ZREM', base .. 'chainbus:heard', receiptOf(job))
if ARGV[3] ~= '' then call('HSET', job, '${fields.failure}', ARGV[3]) end
return {call('HEXISTS', job, '${fields.awaited}'), receiptOf(job)}`,

	wasHeard: `return call('ZSCORE', base .. 'chainbus:heard', ARGV[3]) and 1 or 0`,

	// BullMQ renews a lock by setting it again, which a full Redis refuses. ARGV holds a token and a duration, or 0, for each job.
	renew: `
local statuses = {}
for index, job in ipairs(KEYS) do
	statuses[index] = leaseStatusOf(job, ARGV[2 * index])
	if statuses[index] ~= 'lost' and ARGV[2 * index + 1] ~= '0' then call('PEXPIRE', job .. ':lock', ARGV[2 * index + 1]) end
end
return statuses`,

	// Finds the job that a command took whose answer was lost.
	findHeld: `
for _, id in ipairs(call('LRANGE', base .. 'active', 0, -1)) do
	if call('GET', base .. id .. ':lock') == ARGV[2] then return id end
end`,

	// BullMQ can only start the job that is next in line. For a child that waits for its key this takes the holder, which may need the slot as well.
	takeChild: `
for _, field in ipairs(call('HKEYS', job)) do
	if starts(field, '${fields.child}') then
		local id = string.sub(field, ${fields.child.length + 1})
		local child = base .. id
		local isOver = not has(child, 'data') or has(child, 'finishedOn')
		if not isOver and call('ZSCORE', base .. 'waiting-children', id) then
			local members = base .. 'chainbus:line:' .. call('HGET', child, '${fields.line}')
			while call('EXISTS', members) == 1 do
				id = call('ZRANGE', members, 0, 0)[1]
				child, members = base .. id, members .. ':' .. id
			end
		end
		local due = call('ZSCORE', base .. 'delayed', id)
		if isOver then call('HDEL', job, field)
		elseif call('HEXISTS', base .. 'meta', 'paused') == 0
			and (takeOut(id, due and due / 0x1000 <= tonumber(ARGV[4]) and 'delayed' or 'prioritized') or call('LREM', base .. 'wait', 1, id) > 0) then
			call('LPUSH', base .. 'active', id)
			call('SET', child .. ':lock', ARGV[2], 'PX', ARGV[3])
			call('HSET', child, 'processedOn', ARGV[4])
			call('HINCRBY', child, 'ats', 1)
			call('XADD', base .. 'events', '*', 'event', 'active', 'jobId', id, 'prev', 'waiting')
			return id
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

	// Uses a key of each type as jobs do, and leaves none, so that an ACL that forbids one of these commands shows at the start.
	tryOut: `
local key = base .. 'chainbus:try-out'
for _, commands in ipairs({
	{{'HSET', 'a', 1}, {'HSETNX', 'a', 1}, {'HINCRBY', 'a', 1}, {'HGET', 'a'}, {'HMGET', 'a'}, {'HGETALL'}, {'HKEYS'}, {'HEXISTS', 'a'}, {'HDEL', 'a'}},
	{{'ZADD', 1, 'a'}, {'ZSCORE', 'a'}, {'ZCARD'}, {'ZRANGE', 0, 0}, {'ZREM', 'a'}, {'ZPOPMIN'}},
	{{'LPUSH', 'a'}, {'RPUSH', 'a'}, {'LRANGE', 0, 0}, {'LLEN'}, {'LREM', 0, 'a'}},
	{{'SADD', 'a'}, {'SMEMBERS'}, {'SREM', 'a'}},
	{{'SET', 1}, {'INCR'}, {'GET'}, {'PEXPIRE', 1000}},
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
