import {fields} from '../../queue/format/records.js';

/** For how many milliseconds Redis remembers a producer's latest write. One that finds it forgotten is sent again. */
const ticketLife = 10_000;

export const functions = {
	/*
	Carries out a write unless the one before it is missing: see write-order.ts. The ticket names the producer, this
	write, and the write before it, or 0. Noting the write must not keep one from working while Redis is full.
	*/
	inOrder: `
local function inOrder(ticket, write)
	local producer, number, previous = string.match(ticket, '(%S+) (%d+) (%d+)')
	local latest = base .. 'chainbus:producer:' .. producer
	if previous ~= '0' and tonumber(call('GET', latest) or 0) < tonumber(previous) then return 'early' end
	local reply = write()
	redis.pcall('SET', latest, number, 'PX', ${ticketLife})
	return reply
end`,

	// The nearest ancestor that runs here lends the job its slot, and passes an abort on to it.
	noteChild: `
local function noteChild(jobId, caller, ancestors)
	for _, known in ipairs(ancestors) do
		local ancestor = runningAs(known)
		if ancestor then return call('HSET', base .. ancestor, '${fields.child}' .. jobId, caller) end
	end
end`,

	// Counts a caller in, once however often it is called.
	join: `
local function join(job, caller, waits)
	if call('HSETNX', job, '${fields.caller}' .. caller, 1) == 1 then call('HINCRBY', job, '${fields.callers}', 1) end
	if waits then call('HSET', job, '${fields.awaited}', 1) end
end`,

	// BullMQ drops old failures only when it fails a job itself.
	failUnstarted: `
local function failUnstarted(job, jobId, previous, now, failure, reason, keepFailed)
	call(
		'HSET', job,
		'${fields.failure}', failure,
		'failedReason', reason,
		'finishedOn', now,
		'atm', 1,
		'stacktrace', '[""]',
		'delay', 0
	)
	call('ZADD', base .. 'failed', now, jobId)
	tell('failed', 'jobId', jobId, 'failedReason', reason, 'prev', previous)
	for _, id in ipairs(call('ZRANGEBYSCORE', base .. 'failed', 0, now - keepFailed, 'LIMIT', 0, 10)) do
		forget(base .. id, id)
	end
end`,
};

/** Makes a script one of a producer's ordered writes. Its ticket comes after its own arguments. */
export const ordered = (body: string): string => `return inOrder(ARGV[#ARGV], function()${body}\nend)`;

export const scripts = {
	/*
	Adds a job, or joins the one that has its id. Gives the job's state, and its record if it is another caller's.
	BullMQ counts each job that it is offered, and that write is the one that a full Redis refuses.
	*/
	add: `
local request = cjson.decode(ARGV[2])
return inOrder(request.ticket, function()
	local new = request.job
	call('INCR', base .. 'id')
	if addJob(new, ARGV[3], readTerms(request.terms)) then
		if new.ancestors then noteChild(jobId, new.key, new.ancestors) end
		return {{'pending', new.key}}
	end
	reopen(job)
	local key = keyOf(job)
	if not has(job, 'finishedOn') then
		if key ~= new.key then join(job, new.key, request.waits) end
		if new.ancestors then
			noteChild(jobId, new.key, new.ancestors)
			moveUnder(job, jobId, new.ancestors)
		end
	end
	return {request.waits and stateOf(job, key) or {'pending', key}, key ~= new.key and call('HGET', job, 'data') or nil}
end)`,

	// ARGV: the ticket; the version of the other services' subscribers that the caller knows, if it wants them; the jobs.
	deliver: `
return inOrder(ARGV[2], function()
	put(4)
	return remoteSubscriptions(ARGV[3])
end)`,

	find: `
local key = keyOf(job)
if not key or not isKept(job, ARGV[2], ARGV[3], ARGV[4]) then return {'missing'} end
if not has(job, 'finishedOn') and type(redis.pcall('HDEL', job, '${fields.awaited}')) == 'number' then
	reopen(job)
	call('HSET', job, '${fields.awaited}', 1)
end
return stateOf(job, key)`,

	// Gives whether the caller's own job has started or goes on for another caller, and what a removed job left unread.
	leave: `
local unread = leave(job, jobId, ARGV[2]) or {}
if isAbandoned(job) then leaveChildren(job) end
local isTooLate = keyOf(job) == ARGV[2] and (has(job, 'ats') or not has(job, 'finishedOn'))
return {isTooLate and 1 or 0, unread}`,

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
local key, mark = keyOf(job), cancelMarkOf(job)
forget(job, jobId)
if mark then noteReplaced(key, mark) end
tell('removed', 'jobId', jobId, 'prev', previous)`,

	/*
	ARGV: a mark by which a repeat knows its own work; the time; the failure, as a record and in words; how long failures
	are kept. A job that has not started needs no worker. Gives nothing if there is no job to cancel, and otherwise the
	names of the messages that it has ended with.
	*/
	cancel: ordered(`
if wasReplaced(ARGV[2]) then return {} end
if call('HGET', job, '${fields.cancelled}') == ARGV[2] then return has(job, 'ats') and {} or unreadNames(job) end
if not isOpen(job) then return false end
reopen(job)
local previous = withdraw(job, jobId)
if previous then
	call('HSET', job, '${fields.cancelled}', ARGV[2])
	failUnstarted(job, jobId, previous, ARGV[3], ARGV[4], ARGV[5], ARGV[6])
	return unreadNames(job)
end
abort(job, jobId, ARGV[2])
if isAbandoned(job) then leaveChildren(job) end
return {}`),

	// For the probe of BullMQ, which has no order to keep.
	put: 'put(2)',

	noteKeep: `call('HSET', base .. 'meta', 'chainbus:keep', ARGV[2])`,

	wake: 'wakeWorker()',
};
