import {fields} from '../../queue/format/records.js';

/** BullMQ's own bound on the event stream, unless the queue sets another. */
const maxEvents = 10_000;

/** Lua functions that move jobs between BullMQ's sets, and keep the lines of order keys. */
export const queueFunctions = {
	tell: `
local maxEvents
local function tell(event, ...)
	maxEvents = maxEvents or call('HGET', base .. 'meta', 'opts.maxLenEvents') or ${maxEvents}
	call('XADD', base .. 'events', 'MAXLEN', '~', maxEvents, '*', 'event', event, ...)
end`,

	// Gives the sorted set, of those named, that had the job.
	takeOut: `
local function takeOut(jobId, ...)
	for _, set in ipairs({...}) do
		if call('ZREM', base .. set, jobId) == 1 then return set end
	end
end`,

	ready: `
local function ready(jobId, priority)
	if not priority then
		priority = call('HGET', base .. jobId, 'priority') or 0
		call('HSET', base .. jobId, 'delay', 0)
	end
	call('ZADD', base .. 'prioritized', priority * 0x100000000 + call('INCR', base .. 'pc') % 0x100000000, jobId)
	call('ZADD', base .. 'marker', 0, '0')
	tell('waiting', 'jobId', jobId)
end`,

	// The worker that the marker wakes learns when the next job is due.
	delayUntil: `
local function delayUntil(jobId, time)
	call('ZADD', base .. 'delayed', time * 0x1000, jobId)
	call('ZADD', base .. 'marker', 0, '0')
	tell('delayed', 'jobId', jobId, 'delay', time)
end`,

	letGo: `
local function letGo(job, jobId)
	call('DEL', job .. ':lock')
	call('SREM', base .. 'stalled', jobId)
	call('LREM', base .. 'active', -1, jobId)
end`,

	/*
	The first of a line holds its key, and the others are in BullMQ's 'waiting-children', where dashboards see and remove them.
	Nothing records that a key was given up. This looks at the jobs themselves, so anyone may call it at any time, and a sweep makes up for a call that was lost.
	*/
	advance: `
local function advance(line)
	local members = base .. 'chainbus:line:' .. line
	local first = call('ZRANGE', members, 0, 0)[1]
	while first and (call('HGET', base .. first, '${fields.line}') ~= line or has(base .. first, 'finishedOn')) do
		if call('EXISTS', members .. ':' .. first) == 1 then return end
		call('ZREM', members, first)
		if not has(base .. first, 'data') then takeOut(first, 'waiting-children') end
		first = call('ZRANGE', members, 0, 0)[1]
	end
	if call('ZCARD', members) < 2 then call('SREM', base .. 'chainbus:contended-lines', line) end
	if not first then
		call('SREM', base .. 'chainbus:lines', line)
		local outer = string.match(line, '^(.*):')
		if outer then advance(outer) end
	elseif takeOut(first, 'waiting-children') then
		local submitted, delay = unpack(call('HMGET', base .. first, 'timestamp', 'delay'))
		if tonumber(delay) > 0 then delayUntil(first, submitted + delay) else ready(first) end
	end
end`,

	joinLine: `
local function joinLine(jobId, line)
	local members, place = base .. 'chainbus:line:' .. line, call('INCR', base .. 'id')
	call('HSET', base .. jobId, '${fields.line}', line)
	call('ZADD', members, place, jobId)
	call('ZADD', base .. 'waiting-children', place, jobId)
	call('SADD', base .. (call('ZCARD', members) > 1 and 'chainbus:contended-lines' or 'chainbus:lines'), line)
	advance(line)
end`,

	// The children of a job that holds their key have a line of their own, and keep the key taken until that is empty.
	lineUnder: `
local function lineUnder(line, ancestors)
	for ancestor in string.gmatch(ancestors, '%S+') do
		local held = call('HGET', base .. ancestor, '${fields.line}') or ''
		if starts(held, line) and not has(base .. ancestor, 'finishedOn') then return held .. ':' .. ancestor end
	end
	return line
end`,

	/*
	Adds the jobs that ARGV lists from this index on (see put.ts), as BullMQ would, unless their ids are taken, and gives the ids that other jobs have.
	Work that has succeeded once more under one id `isNews`, and its subscribers' jobs replace those that have finished.
	BullMQ drops all results of a queue by the age that the latest job names, so a job from another service takes that of the queue.
	*/
	put: `
local function put(from, isNews)
	local blocked = {}
	local now, keep, keepFailed = ARGV[from], tonumber(ARGV[from + 1]), ARGV[from + 2]
	keep = keep or tonumber(call('HGET', base .. 'meta', 'chainbus:keep') or ARGV[from + 3])
	local removal = string.format('"removeOnComplete":{"age":%.0f},"removeOnFail":{"age":%.0f}}', math.max(math.ceil(keep / 1000), ARGV[from + 4]), keepFailed / 1000)
	for index = from + 5, #ARGV, 8 do
		local jobId, key, name, data, priority, delay, line, ancestors = unpack(ARGV, index, index + 7)
		local job = base .. jobId
		if call('EXISTS', job, job .. ':lock') > 0 then vacate(job, jobId, key, now, keep, keepFailed) end
		if isNews and has(job, 'data') and keyOf(job) ~= key then
			if has(job, 'finishedOn') and string.find(call('HGET', job, 'data'), ',"subscriber":', 1, true) then forget(job, jobId)
			else blocked[#blocked + 1] = jobId end
		end
		if call('EXISTS', job) == 0 then
			call('HSET', job, 'name', name, 'data', data, 'opts', '{"attempts":0,"priority":' .. priority .. ',' .. removal, 'timestamp', now, 'delay', delay, 'priority', priority)
			tell('added', 'jobId', jobId, 'name', name)
			if line ~= '' then joinLine(jobId, lineUnder(line, ancestors))
			elseif delay ~= '0' then delayUntil(jobId, now + delay)
			else ready(jobId, priority) end
		end
	end
	return blocked
end`,
};
