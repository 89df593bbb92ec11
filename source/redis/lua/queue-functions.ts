import {fields} from '../../queue/format/records.js';

/** BullMQ's own bound on the event stream, unless the queue sets another. */
const maxEvents = 10_000;

/** A delayed job's score is its time, times this, plus its place among the jobs of that millisecond. */
const placesPerMillisecond = 0x10_00;

/** Scores are doubles, which have too few places left from about the year 3000 on. Only endless waits end there. */
const lastOrderedTime = 2 ** 45;

/** Lua functions that put jobs into BullMQ's sets, and move them between those. */
export const functions = {
	// Dashboards find a queue by its 'meta'.
	tell: `
local maxEvents
local function tell(event, ...)
	maxEvents = maxEvents or call('HGET', base .. 'meta', 'opts.maxLenEvents')
	if not maxEvents then
		maxEvents = ${maxEvents}
		call('HSET', base .. 'meta', 'opts.maxLenEvents', maxEvents)
	end
	call('XADD', base .. 'events', 'MAXLEN', '~', maxEvents, '*', 'event', event, ...)
end`,

	// Gives the sorted set, of those named, that had the job.
	takeOut: `
local function takeOut(jobId, ...)
	for _, set in ipairs({...}) do
		if call('ZREM', base .. set, jobId) == 1 then return set end
	end
end`,

	// The same for the lists that go before all priorities, where dead workers' jobs go and a dashboard can put any.
	takeOutOfLists: `
local function takeOutOfLists(jobId)
	for _, list in ipairs({'wait', 'paused'}) do
		if call('LREM', base .. list, 1, jobId) == 1 then return list end
	end
end`,

	wakeWorker: `
local function wakeWorker()
	call('ZADD', base .. 'marker', 0, '0')
end`,

	ready: `
local function ready(jobId, priority)
	if not priority then
		priority = call('HGET', base .. jobId, 'priority') or 0
		call('HSET', base .. jobId, 'delay', 0)
	end
	call('ZADD', base .. 'prioritized', priority * 0x100000000 + call('INCR', base .. 'pc') % 0x100000000, jobId)
	wakeWorker()
	tell('waiting', 'jobId', jobId)
end`,

	scoreAt: `
local function scoreAt(time)
	return time * ${placesPerMillisecond}
end`,

	// The bounds of the scores of the jobs that are due at a time.
	rangeAt: `
local function rangeAt(time)
	return scoreAt(time), string.format('(%.0f', scoreAt(time + 1))
end`,

	// A score behind all jobs that are due at a time. It is in the following millisecond if that one is full.
	lastScoreAt: `
local function lastScoreAt(time)
	local from, to = rangeAt(time)
	local taken = call('ZREVRANGEBYSCORE', base .. 'delayed', to, from, 'WITHSCORES', 'LIMIT', 0, 1)[2]
	if not taken or time > ${lastOrderedTime} then return from end
	local step = 1
	while taken + step == tonumber(taken) do step = 2 * step end
	if taken + step < scoreAt(time + 1) then return taken + step end
	return lastScoreAt(time + 1)
end`,

	// The worker that is woken learns when the next job is due.
	delayUntil: `
local function delayUntil(jobId, time)
	call('ZADD', base .. 'delayed', lastScoreAt(tonumber(time)), jobId)
	wakeWorker()
	tell('delayed', 'jobId', jobId, 'delay', time)
end`,

	// For a time that has passed, whose jobs no worker may have asked for yet.
	readyAllDueAt: `
local function readyAllDueAt(time)
	for _, id in ipairs(call('ZRANGEBYSCORE', base .. 'delayed', rangeAt(time))) do
		takeOut(id, 'delayed')
		ready(id)
	end
end`,

	// Lets a job go on that has waited for another, if it still does.
	stopWaiting: `
local function stopWaiting(jobId)
	if not takeOut(jobId, 'waiting-children') then return end
	local submitted, delay = unpack(call('HMGET', base .. jobId, 'timestamp', 'delay'))
	if tonumber(delay) > 0 then delayUntil(jobId, submitted + delay) else ready(jobId) end
end`,

	letGo: `
local function letGo(job, jobId)
	call('DEL', job .. ':lock')
	call('SREM', base .. 'stalled', jobId)
	call('LREM', base .. 'active', -1, jobId)
end`,

	// BullMQ drops all results of a queue by the age that the latest job names, so another service's takes the queue's.
	readTerms: `
local function readTerms(terms)
	terms.keep = terms.keep or tonumber(call('HGET', base .. 'meta', 'chainbus:keep') or terms.defaultKeep)
	terms.removal = string.format(
		'"removeOnComplete":{"age":%.0f},"removeOnFail":{"age":%.0f}',
		math.max(math.ceil(terms.keep / 1000), terms.leastStoredSeconds),
		terms.keepFailed / 1000
	)
	return terms
end`,

	// Stores a job whose id is free, as BullMQ would. See put.ts for `new` and `terms`.
	createJob: `
local function createJob(new, data, terms, followsEarlier)
	local delay = math.max((new.dueAt or 0) - terms.now, 0)
	call(
		'HSET', base .. new.jobId,
		'name', new.name,
		'data', data,
		'opts', '{"attempts":0,"priority":' .. new.priority .. ',' .. terms.removal .. '}',
		'timestamp', terms.now,
		'delay', delay,
		'priority', new.priority
	)
	noteHead(base .. new.jobId, data)
	tell('added', 'jobId', new.jobId, 'name', new.name)
	if new.dueAt and delay == 0 then readyAllDueAt(new.dueAt) end
	if new.perKey then call('HSET', base .. new.jobId, '${fields.perKey}', new.perKey) end
	if followsEarlier then holdBack(new.jobId, terms.now) end
	if new.line then joinLine(new.jobId, lineUnder(new.line, new.ancestors))
	elseif followsEarlier then return
	elseif delay > 0 then delayUntil(new.jobId, new.dueAt)
	else ready(new.jobId, new.priority) end
end`,

	// Gives whether it has added the job. It has not if another has its id, or if this is a repeat.
	addIfFree: `
local function addIfFree(new, data, terms)
	local job = base .. new.jobId
	local isUsed = call('EXISTS', job, job .. ':lock', earlierOf(new.jobId)) > 0
	if isUsed then
		vacate(job, new.jobId, new.key, terms)
		if call('EXISTS', job) == 1 then return false end
	end
	createJob(new, data, terms, isUsed and mustFollowEarlier(new.jobId, new.ancestors))
	return true
end`,

	hasEndedAsSubscriber: `
local function hasEndedAsSubscriber(job)
	return has(job, 'finishedOn') and string.find(call('HGET', job, 'data'), ',"subscriber":', 1, true)
end`,

	addJob: `
local function addJob(new, data, terms)
	if not new.collect then return addIfFree(new, data, terms) end
	collect(new, data, terms)
	return true
end`,

	/*
	Adds the jobs that ARGV lists from this index on (see put.ts), and gives the ids that other jobs have.
	Work that has succeeded once more under one id `isNews`, and its subscribers' jobs replace those that have finished.
	*/
	put: `
local function put(from, isNews)
	local terms, blocked = readTerms(cjson.decode(ARGV[from])), {}
	terms.isNews = isNews
	for index = from + 1, #ARGV, 2 do
		local new, data = cjson.decode(ARGV[index]), ARGV[index + 1]
		local job = base .. new.jobId
		if not addJob(new, data, terms) and isNews and keyOf(job) ~= new.key then
			if hasEndedAsSubscriber(job) then
				forget(job, new.jobId)
				addJob(new, data, terms)
			else
				blocked[#blocked + 1] = new.jobId
			end
		end
	end
	return blocked
end`,
};
