import {keepFailed, leastKeep} from '../../queue/store/keeping.js';

/*
'chainbus:collecting:<group>' names the job that may still take the events of a group, and has its counts. The job itself
tells whether it has started. The events after its first are fields of its hash, which no retry of any release clears.
'chainbus:collected' has the key or the job id of each event, by which a repeat is known for as long as a job's id would be.
*/

const eventField = 'chainbus-event:';
const groupField = 'chainbus-group';

export const functions = {
	collectorOf: `
local function collectorOf(group)
	return base .. 'chainbus:collecting:' .. group
end`,

	// Gives whether the event is new.
	noteEvent: `
local function noteEvent(new, terms)
	local collected = base .. 'chainbus:collected'
	local receipt = new.collect.kind == 'batch' and not terms.isNews and new.jobId or new.key
	local lifetime = math.min(new.collect.wait + math.max(terms.keep, ${leastKeep}), 2 ^ 45)
	if tonumber(call('ZSCORE', collected, receipt) or 0) > terms.now then return false end
	call('ZADD', collected, terms.now + lifetime, receipt)
	local expired = math.min(call('ZCOUNT', collected, 0, terms.now), 10)
	if expired > 0 then call('ZREMRANGEBYRANK', collected, 0, expired - 1) end
	if call('PTTL', collected) < lifetime then call('PEXPIRE', collected, string.format('%.0f', lifetime)) end
	return true
end`,

	// A job that waits only for a worker keeps its place.
	moveTo: `
local function moveTo(id, due, now)
	local delay = due > now and due - call('HGET', base .. id, 'timestamp') or 0
	if call('ZSCORE', base .. 'waiting-children', id) then
		call('HSET', base .. id, 'delay', delay)
	elseif takeOut(id, 'delayed') then
		call('HSET', base .. id, 'delay', delay)
		if due > now then delayUntil(id, due) else ready(id) end
	end
end`,

	// Gives whether the event has gone into the job that was open.
	addToCollector: `
local function addToCollector(new, data, now)
	local terms, collector = new.collect, collectorOf(new.collect.group)
	local id, count, bytes, firstAt, wait = unpack(call('HMGET', collector, 'job', 'count', 'bytes', 'firstAt', 'wait'))
	if not id then return false end
	local group, started, finished, ended = unpack(call('HMGET', base .. id, '${groupField}', 'ats', 'finishedOn', 'atm'))
	if group ~= terms.group or started or finished or ended then return false end
	local fits = tonumber(count) < terms.size and (terms.bytes == 0 or bytes + terms.bytes <= terms.maxBytes)
	if fits then
		call('HSET', base .. id, '${eventField}' .. (terms.kind == 'batch' and count or 1), data)
		call('HSET', collector, 'count', count + 1, 'bytes', bytes + terms.bytes)
	end
	if not fits or count + 1 >= terms.size then
		call('DEL', collector)
		moveTo(id, now, now)
	elseif terms.kind == 'debounce' or terms.wait ~= tonumber(wait) then
		call('HSET', collector, 'wait', terms.wait)
		moveTo(id, math.min(now + terms.wait, firstAt + terms.maxWait), now)
		call('PEXPIRE', collector, terms.wait + ${keepFailed})
	end
	return fits
end`,

	collect: `
local function collect(new, data, terms)
	local own, job = new.collect, base .. new.jobId
	if not noteEvent(new, terms) or addToCollector(new, data, terms.now) then return end
	if hasEndedAsSubscriber(job) and has(job, 'returnvalue') then forget(job, new.jobId) end
	if own.size > 1 then new.dueAt = terms.now + own.wait end
	if not addIfFree(new, data, terms) then
		new.jobId = own.spareJobId
		addIfFree(new, own.spareHead .. string.sub(data, (string.find(data, ',"subscriber":', 1, true))), terms)
	end
	call('DEL', collectorOf(own.group))
	if own.size == 1 then return end
	call('HSET', base .. new.jobId, '${groupField}', own.group)
	call('HSET', collectorOf(own.group), 'job', new.jobId, 'count', 1, 'bytes', own.bytes, 'firstAt', terms.now, 'wait', own.wait)
	call('PEXPIRE', collectorOf(own.group), own.wait + ${keepFailed})
end`,

	// For a job that has started, or never will.
	stopCollecting: `
local function stopCollecting(job, jobId)
	local group = call('HGET', job, '${groupField}')
	if group and call('HGET', collectorOf(group), 'job') == jobId then call('DEL', collectorOf(group)) end
end`,

	eventsOf: `
local function eventsOf(job)
	local events = {}
	while has(job, '${eventField}' .. (#events + 1)) do
		events[#events + 1] = call('HGET', job, '${eventField}' .. (#events + 1))
	end
	return events
end`,
};

export const scripts = {
	readCollected: 'return eventsOf(job)',

	// ARGV: the token.
	takeCollected: `
if leaseStatusOf(job, ARGV[2]) == 'lost' then return false end
stopCollecting(job, jobId)
return eventsOf(job)`,
};
