import {fields} from '../../queue/format/records.js';
import {keepFailed} from '../../queue/store/keeping.js';
import {leastStoredSeconds} from '../put.js';

/*
A new job takes the id of a cancelled one at once, so that whatever looks for that id finds the new job. The cancelled
job is set aside under another id until its undos have ended, and the new job is held back for that long.

'chainbus:earlier:<id>' has what a job of that id waits for: the id of each job that was set aside, and the key of each
that has failed while a step of it lingers on a worker. 'chainbus:held-back' has the jobs that wait, each with the time
at which it began, or with 0 while an earlier job still needs a worker.
*/

/** The values of a job that was set aside. That of a lingering step is when its worker counts as dead. */
const awaited = 'awaited';
const overtaken = 'overtaken';

/** Whether `asideIdFor` has made this id. */
export const isSetAside = (jobId: string): boolean => /^cb-[^.]+\./.test(jobId);

export const functions = {
	earlierOf: `
local function earlierOf(jobId)
	return base .. 'chainbus:earlier:' .. jobId
end`,

	noteEarlier: `
local function noteEarlier(jobId, name, value)
	call('HSET', earlierOf(jobId), name, value)
	call('PEXPIRE', earlierOf(jobId), ${keepFailed})
end`,

	asideIdFor: `
local function asideIdFor(jobId)
	return jobId .. '.' .. call('INCR', base .. 'id')
end`,

	// The id that a job had before it was set aside.
	originalId: `
local function originalId(jobId)
	return string.match(jobId, '^(cb%-[^.]+)%.') or jobId
end`,

	serverTime: `
local function serverTime()
	local seconds, microseconds = unpack(call('TIME'))
	return seconds * 1000 + math.floor(microseconds / 1000)
end`,

	// The earlier job of this id that a worker holds: with this token, if one is given.
	findSetAside: `
local function findSetAside(jobId, token)
	for _, id in ipairs(call('HKEYS', earlierOf(jobId))) do
		local lock = call('GET', base .. id .. ':lock')
		if lock and lock == (token or lock) then return id end
	end
end`,

	// Where the job is that a worker runs under this id, if any does.
	runningAs: `
local function runningAs(jobId)
	if call('EXISTS', base .. jobId, base .. jobId .. ':lock') == 2 then return jobId end
	return findSetAside(jobId)
end`,

	// By the first, the callers of a job that is gone learn that it was cancelled. By the second, a repeated cancel does.
	noteReplaced: `
local function noteReplaced(key, mark)
	local replaced, now = base .. 'chainbus:replaced', tonumber(call('TIME')[1])
	call('ZREMRANGEBYSCORE', replaced, 0, now - ${leastStoredSeconds})
	call('ZADD', replaced, now, key, now, mark)
	call('EXPIRE', replaced, ${leastStoredSeconds})
end`,

	wasReplaced: `
local function wasReplaced(keyOrMark)
	return call('ZSCORE', base .. 'chainbus:replaced', keyOrMark)
end`,

	// The value of its field 'cancelled', unless it has succeeded all the same.
	cancelMarkOf: `
local function cancelMarkOf(job)
	return not has(job, 'returnvalue') and call('HGET', job, '${fields.cancelled}')
end`,

	// Another job waits for it from now on, so it goes to the front of the queue.
	setAside: `
local function setAside(job, jobId)
	local asideId = asideIdFor(jobId)
	for _, suffix in ipairs({'', ':lock', ':dependencies', ':logs'}) do
		if call('EXISTS', job .. suffix) == 1 then call('RENAME', job .. suffix, base .. asideId .. suffix) end
	end
	local due = call('ZSCORE', base .. 'delayed', jobId)
	if call('LREM', base .. 'active', 1, jobId) == 1 then
		call('SREM', base .. 'stalled', jobId)
		call('LPUSH', base .. 'active', asideId)
	elseif due then
		takeOut(jobId, 'delayed')
		call('ZADD', base .. 'delayed', due, asideId)
	else
		if not takeOut(jobId, 'prioritized', 'waiting-children') then takeOutOfLists(jobId) end
		call('RPUSH', base .. 'wait', asideId)
		wakeWorker()
	end
	local line = call('HGET', base .. asideId, '${fields.line}')
	if line then renameMember(line, jobId, asideId) end
	noteEarlier(jobId, asideId, '${awaited}')
end`,

	/*
	Makes room for a job, if the one that has its id was cancelled or has expired, and removes what a deleted one left
	behind. A repeat spares the caller's own.
	*/
	vacate: `
local function vacate(job, jobId, caller, terms)
	local key = keyOf(job)
	if key == caller then return end
	if not key then
		if forget(job, jobId) > 0 then
			call('LREM', base .. 'active', 0, jobId)
			takeOutOfLists(jobId)
		end
		return
	end
	reopen(job)
	local mark = cancelMarkOf(job)
	if mark then
		if has(job, 'finishedOn') then forget(job, jobId) else setAside(job, jobId) end
		noteReplaced(key, mark)
		tell('removed', 'jobId', jobId, 'prev', 'failed')
	elseif not isKept(job, terms.now, terms.keep, terms.keepFailed) then
		forget(job, jobId)
	end
end`,

	// Nobody can ask for a job that was set aside, so it is not kept.
	forgetIfEnded: `
local function forgetIfEnded(asideId)
	if isUnfinished(base .. asideId) then return false end
	local line = call('HGET', base .. asideId, '${fields.line}')
	forget(base .. asideId, asideId)
	if line then advance(line) end
	return true
end`,

	// Looks at the jobs themselves, as `advance` does, and drops what has ended.
	hasEarlier: `
local function hasEarlier(jobId)
	local entries, isAwaited = call('HGETALL', earlierOf(jobId)), false
	for index = 1, #entries, 2 do
		local name, value = entries[index], entries[index + 1]
		local hasEnded
		if tonumber(value) then hasEnded = tonumber(value) < serverTime() else hasEnded = forgetIfEnded(name) end
		if hasEnded then call('HDEL', earlierOf(jobId), name) elseif value ~= '${overtaken}' then isAwaited = true end
	end
	return isAwaited
end`,

	// The earlier job of this id that waits for a worker, if there is one.
	earlierWithoutWorker: `
local function earlierWithoutWorker(jobId)
	for _, id in ipairs(call('HKEYS', earlierOf(jobId))) do
		local isOnItsWay = call('EXISTS', base .. id .. ':lock') == 1 or call('ZSCORE', base .. 'delayed', id)
		if isUnfinished(base .. id) and not isOnItsWay then return id end
	end
end`,

	isHeldBack: `
local function isHeldBack(jobId)
	return call('ZSCORE', base .. 'chainbus:held-back', jobId)
end`,

	holdBack: `
local function holdBack(jobId, now)
	call('ZADD', base .. 'chainbus:held-back', earlierWithoutWorker(jobId) and 0 or now, jobId)
	call('ZADD', base .. 'waiting-children', call('INCR', base .. 'id'), jobId)
end`,

	stopHoldingBack: `
local function stopHoldingBack(jobId)
	if call('ZREM', base .. 'chainbus:held-back', jobId) == 0 then return end
	local line = call('HGET', base .. jobId, '${fields.line}')
	if line then advance(line)
	elseif has(base .. jobId, 'data') then stopWaiting(jobId)
	else takeOut(jobId, 'waiting-children') end
end`,

	stopAwaitingEarlier: `
local function stopAwaitingEarlier(jobId)
	for _, id in ipairs(call('HKEYS', earlierOf(jobId))) do
		if isUnfinished(base .. id) then noteEarlier(jobId, id, '${overtaken}') else call('HDEL', earlierOf(jobId), id) end
	end
end`,

	// A job that an undo of the earlier one awaits cannot wait for that undo.
	mustFollowEarlier: `
local function mustFollowEarlier(jobId, ancestors)
	for _, ancestor in ipairs(ancestors or {}) do
		if originalId(ancestor) == jobId then stopAwaitingEarlier(jobId) end
	end
	return hasEarlier(jobId)
end`,

	// Lets a job go on beside the earlier ones of its id. It takes their key too, unless another job stands between.
	overtake: `
local function overtake(jobId)
	local line = call('HGET', base .. jobId, '${fields.line}')
	local ahead = line and call('ZRANGE', membersOf(line), 0, call('HLEN', earlierOf(jobId))) or {}
	for index, id in ipairs(ahead) do
		if id == jobId and index > 1 then call('ZREMRANGEBYRANK', membersOf(line), 0, index - 2) end
		if not has(earlierOf(jobId), id) then break end
	end
	stopAwaitingEarlier(jobId)
	stopHoldingBack(jobId)
end`,
};

export const scripts = {
	// ARGV: the keys of jobs.
	replacedAmong: `
local found = {}
if call('EXISTS', base .. 'chainbus:replaced') == 0 then return found end
for index = 2, #ARGV do
	if wasReplaced(ARGV[index]) then found[#found + 1] = ARGV[index] end
end
return found`,

	// ARGV: the token. Gives the id that the worker's job has now.
	locate: `return leaseStatusOf(job, ARGV[2]) ~= 'lost' and jobId`,

	// ARGV: the token. The mark of a job whose callers gave up is 1.
	wasCancelledById: `
return leaseStatusOf(job, ARGV[2]) == 'cancelled' and call('HGET', job, '${fields.cancelled}') ~= '1'`,

	// ARGV: the token; the job's key; for how long its worker is taken to be alive; whether this only renews the note.
	noteLingering: `
local id = originalId(jobId)
if ARGV[5] == '0' or has(earlierOf(id), ARGV[3]) then noteEarlier(id, ARGV[3], serverTime() + ARGV[4]) end`,

	// ARGV: the token; the job's key, if it is its lingering step that has ended.
	noteEnded: `
local id = originalId(jobId)
if ARGV[3] then call('HDEL', earlierOf(id), ARGV[3]) end
if not hasEarlier(id) then stopHoldingBack(id) end`,

	/*
	Looks at some of the jobs that are held back. ARGV: a cursor; the time; how long one waits at most.
	Gives the following cursor, and the start of the record of each that has waited for too long.
	*/
	reviewHeldBack: `
local heldBack, now, overdue = base .. 'chainbus:held-back', tonumber(ARGV[3]), {}
local cursor, entries = unpack(call('ZSCAN', heldBack, ARGV[2], 'COUNT', 1000))
for index = 1, #entries, 2 do
	local id, since = entries[index], tonumber(entries[index + 1])
	if not hasEarlier(id) or not isUnfinished(base .. id) then stopHoldingBack(id)
	elseif earlierWithoutWorker(id) then call('ZADD', heldBack, 0, id)
	elseif since == 0 then call('ZADD', heldBack, now, id)
	elseif now - since >= tonumber(ARGV[4]) then
		overtake(id)
		overdue[#overdue + 1] = headOf(call('HGET', base .. id, 'data'))
	end
end
return {cursor, overdue}`,
};
