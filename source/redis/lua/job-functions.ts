import {fields} from '../../queue/format/records.js';

/** Lua functions that read and change one job. */
export const functions = {
	keyOf: `
local function keyOf(job)
	local data = call('HGET', job, 'data')
	return data and (string.match(string.sub(data, 1, 200), '"key":"([^"]+)"') or '')
end`,

	// Tells one failure of a job from that after a retry, and from that of a later job with its id.
	receiptOf: `
local function receiptOf(job)
	return job .. ':' .. (keyOf(job) or '') .. ':' .. (call('HGET', job, '${fields.retries}') or 0)
end`,

	// Whoever fetches a failure leaves a receipt, by which the job's worker knows that it need not log it.
	stateOf: `
local function stateOf(job, key)
	local finished, result, reason, failure =
		unpack(call('HMGET', job, 'finishedOn', 'returnvalue', 'failedReason', '${fields.failure}'))
	if not finished then return {'pending', key} end
	if result then return {'completed', key, result} end
	local now = tonumber(call('TIME')[1])
	redis.pcall('ZREMRANGEBYSCORE', base .. 'chainbus:heard', 0, now - 10)
	redis.pcall('ZADD', base .. 'chainbus:heard', now, receiptOf(job))
	redis.pcall('EXPIRE', base .. 'chainbus:heard', 10)
	return {'failed', key, failure or '', reason or ''}
end`,

	// BullMQ removes old jobs only when another finishes, so their age is checked here.
	isKept: `
local function isKept(job, now, keep, keepFailed)
	local finished = call('HGET', job, 'finishedOn')
	if not finished then return true end
	return tonumber(now) - tonumber(finished) < tonumber(has(job, 'returnvalue') and keep or keepFailed)
end`,

	forget: `
local function forget(job, jobId)
	call('ZREM', base .. 'completed', jobId)
	call('ZREM', base .. 'failed', jobId)
	return call('DEL', job, job .. ':logs', job .. ':dependencies', job .. ':lock')
end`,

	isUnfinished: `
local function isUnfinished(job)
	return has(job, 'data') and not has(job, 'finishedOn')
end`,

	// Whether its fate can still be changed.
	isOpen: `
local function isOpen(job)
	return isUnfinished(job) and not has(job, '${fields.sealed}')
end`,

	// Takes a job that has never started out of the queue and out of its key's line, and gives where it was.
	withdraw: `
local function withdraw(job, jobId)
	if has(job, 'ats') then return end
	local previous = takeOut(jobId, 'prioritized', 'delayed', 'waiting-children') or takeOutOfLists(jobId)
	if not previous then return end
	call('ZREM', base .. 'chainbus:held-back', jobId)
	stopCollecting(job, jobId)
	local line = call('HGET', job, '${fields.line}')
	if line then
		call('ZREM', membersOf(line), jobId)
		advance(line)
	end
	return previous
end`,

	/*
	BullMQ refuses to complete a job that has a dependency, which makes an abort and a completion exclude each other.
	A worker reads no field of a job that starts for the first time, so the next start must not look like one.
	*/
	abort: `
local function abort(job, jobId, mark)
	call('HSET', job, '${fields.cancelled}', mark)
	call('HSETNX', job, 'ats', 1)
	call('SADD', job .. ':dependencies', job .. '-aborted')
	if takeOut(jobId, 'delayed', 'waiting-children') then ready(jobId) end
end`,

	/*
	The count is of callers beyond the first, and each has a field besides, so that it is counted out once.
	If that removes the job, it gives the names of its unread messages.
	*/
	leave: `
local function leave(job, jobId, caller)
	local field = '${fields.caller}' .. caller
	if not isOpen(job) then return end
	reopen(job)
	local status = call('HGET', job, field)
	if status == '0' or not (status or keyOf(job) == caller) then return end
	call('HDEL', job, field)
	call('HSET', job, field, 0)
	if call('HINCRBY', job, '${fields.callers}', -1) >= 0 then return end
	local previous = withdraw(job, jobId)
	if not previous then return abort(job, jobId, 1) end
	local unread = unreadNames(job)
	call('DEL', job)
	tell('removed', 'jobId', jobId, 'prev', previous)
	return unread
end`,

	// Whether it is aborted, and no worker is there to pass that on. The children of its undos are not to be aborted.
	isAbandoned: `
local function isAbandoned(job)
	return has(job, '${fields.cancelled}')
		and not has(job, 'finishedOn')
		and not has(job, '${fields.rollback}')
		and call('EXISTS', job .. ':lock') == 0
end`,

	// Goes on down through the children that have no worker either. Each field is followed once, so a circle ends.
	leaveChildren: `
local function leaveChildren(job)
	for _, field in ipairs(call('HKEYS', job)) do
		local caller = starts(field, '${fields.child}') and call('HGET', job, field)
		if caller then
			local id = string.sub(field, ${fields.child.length + 1})
			call('HDEL', job, field)
			leave(base .. id, id, caller)
			if isAbandoned(base .. id) then leaveChildren(base .. id) end
		end
	end
end`,

	/*
	A worker knows its job by the id that it took it under. If the job has been set aside since, this points the
	script's `job` and `jobId` at where it is now.
	A job whose hash was deleted is let go of here, or BullMQ would take it for stalled and bring back an empty one.
	*/
	leaseStatusOf: `
local function leaseStatusOf(held, token)
	if call('GET', held .. ':lock') ~= token then
		local asideId = findSetAside(idOf(held), token)
		if not asideId then return 'lost' end
		held = base .. asideId
		job, jobId = held, asideId
	end
	if has(held, 'data') then return has(held, '${fields.cancelled}') and 'cancelled' or 'held' end
	call('DEL', held, held .. ':lock', held .. ':dependencies')
	call('LREM', base .. 'active', 0, idOf(held))
	return 'lost'
end`,
};
