import {fields} from '../../queue/format/records.js';
import {maxPriorities} from '../../queue/store/listing.js';

/** Lua copies and hashes every string that it is given, while Redis waits. So no listing reads a larger field in Lua. */
export const largeFieldBytes = 64 * 1024;

/** After this many, a script reads no further job. */
const bytesPerScript = 512 * 1024;

/** Holds the head of a large record. It is none of the `chainbus:` fields, which workers read and a retry clears. */
export const headField = 'chainbus-head';

export const functions = {
	statusOf: `
local function statusOf(job, jobId)
	if has(job, 'finishedOn') then return has(job, 'returnvalue') and 'completed' or 'failed' end
	if call('ZSCORE', base .. 'delayed', jobId) then return 'delayed' end
	return call('EXISTS', job .. ':lock') == 1 and 'running' or 'waiting'
end`,

	// A record without its input and what follows that.
	headOf: `
local function headOf(data)
	local cut = string.find(data, ',"input":', 1, true)
	return cut and string.sub(data, 1, cut - 1) .. '}' or '{}'
end`,

	// Redis cannot read part of a field.
	noteHead: `
local function noteHead(job, data)
	if #data > ${largeFieldBytes} then call('HSET', job, '${headField}', headOf(data)) end
end`,

	// By bytes, as Redis orders the members of one score. Lua's own comparison goes by the server's locale.
	sortsBefore: `
local function sortsBefore(first, second)
	for index = 1, math.min(#first, #second) do
		local difference = string.byte(first, index) - string.byte(second, index)
		if difference ~= 0 then return difference < 0 end
	end
	return #first < #second
end`,

	// How many members of a sorted set come before this one, which may have left it.
	rankOf: `
local function rankOf(set, score, id)
	if tonumber(call('ZSCORE', set, id)) == tonumber(score) then return call('ZRANK', set, id), true end
	local low, high = call('ZCOUNT', set, '-inf', '(' .. score), call('ZCOUNT', set, '-inf', score)
	while low < high do
		local middle = math.floor((low + high) / 2)
		if sortsBefore(call('ZRANGE', set, middle, middle)[1], id) then low = middle + 1 else high = middle end
	end
	return low, false
end`,

	fieldsToDescribe: `
local function fieldsToDescribe(job, status, isWhole)
	local names = {has(job, '${headField}') and '${headField}' or 'data'}
	if status == 'failed' then names[2] = 'failedReason' end
	if isWhole then
		local retry = retryOf(job)
		names[#names + 1] = 'returnvalue'
		for _, field in ipairs(call('HKEYS', job)) do
			if starts(field, 'chainbus:') and (not retry or outlasts(field, retry)) then names[#names + 1] = field end
		end
	elseif status == 'failed' then
		names[3], names[4] = '${fields.failure}', '${fields.cancelled}'
	elseif status == 'delayed' then
		names[2] = '${fields.asleep}'
	end
	return names
end`,
};

export const scripts = {
	// ARGV: the time, and for how long completed and failed jobs are kept. A schedule's next tick is not counted.
	counts: `
local function size(command, key) return call(command, base .. key) end
local function keptIn(set, age) return call('ZCOUNT', base .. set, string.format('(%.0f', ARGV[2] - age), '+inf') end
local waiting = size('LLEN', 'wait') + size('LLEN', 'paused') + size('ZCARD', 'prioritized') + size('ZCARD', 'waiting-children')
local delayed, running, isActive = size('ZCARD', 'delayed'), 0, {}
for _, id in ipairs(call('LRANGE', base .. 'active', 0, -1)) do
	isActive[id] = true
	if not starts(id, 'repeat:') then
		if call('EXISTS', base .. id .. ':lock') == 1 then running = running + 1 else waiting = waiting + 1 end
	end
end
local schedules = call('ZRANGE', base .. 'repeat', 0, -1, 'WITHSCORES')
for index = 1, #schedules, 2 do
	local tick = 'repeat:' .. schedules[index] .. ':' .. schedules[index + 1]
	if call('ZSCORE', base .. 'delayed', tick) then delayed = delayed - 1
	elseif isUnfinished(base .. tick) and not isActive[tick] then waiting = waiting - 1 end
end
return {waiting, delayed, running, keptIn('completed', ARGV[3]), keptIn('failed', ARGV[4])}`,

	facts: `
local workers, live = base .. 'chainbus:workers', 0
for _, id in ipairs(call('SMEMBERS', workers)) do live = live + call('EXISTS', workers .. ':' .. id) end
local exists = call('EXISTS', base .. 'meta', base .. 'events', base .. 'repeat', workers)
return {exists, live, call('HMGET', base .. 'meta', 'concurrency', 'max', 'duration', 'chainbus:keep')}`,

	// A score holds the priority above its lowest 32 bits. Ticks may stand at the head of a list, so it gives several.
	firstWaiting: `
local ids, from = {}, 0
local function add(found)
	for _, id in ipairs(found) do ids[#ids + 1] = id end
end
add(call('LRANGE', base .. 'wait', -10, -1))
add(call('LRANGE', base .. 'paused', -10, -1))
add(call('LRANGE', base .. 'active', -10, -1))
add(call('ZRANGE', base .. 'waiting-children', 0, 0))
for _ = 1, ${maxPriorities} do
	local first = call('ZRANGEBYSCORE', base .. 'prioritized', string.format('%.0f', from), '+inf', 'WITHSCORES', 'LIMIT', 0, 1)
	if not first[1] then break end
	ids[#ids + 1] = first[1]
	from = (math.floor(first[2] / 0x100000000) + 1) * 0x100000000
end
return ids`,

	unread: 'return unreadNames(job)',

	// ARGV: a sorted set; its order; how many members to give; the score and the id that they come after, if any.
	placesAfter: `
local set, count = base .. ARGV[2], tonumber(ARGV[4])
local start = 0
if ARGV[5] then
	local rank, isMember = rankOf(set, ARGV[5], ARGV[6])
	if ARGV[3] == 'falling' then start = call('ZCARD', set) - rank
	else start = isMember and rank + 1 or rank end
end
return call(ARGV[3] == 'falling' and 'ZREVRANGE' or 'ZRANGE', set, start, start + count - 1, 'WITHSCORES')`,

	/*
	Gives how many of the jobs it has looked at, and a row for each of those that is kept. A row only names the fields
	that were too much to read. ARGV[5] is whether to give all of our fields and the result, ARGV[6] the event or nothing.
	*/
	describe: `
local rows, bytes = {}, 0
for index, job in ipairs(KEYS) do
	if bytes > ${bytesPerScript} then return {index - 1, rows} end
	local isWanted = ARGV[6] == '' or call('HGET', job, 'name') == ARGV[6]
	if isWanted and has(job, 'data') and isKept(job, ARGV[2], ARGV[3], ARGV[4]) then
		local jobId = string.sub(job, #base + 1)
		local status, values, unread = statusOf(job, jobId), {}, {}
		for _, field in ipairs(fieldsToDescribe(job, status, ARGV[5] == '1')) do
			local size = call('HSTRLEN', job, field)
			if size > ${largeFieldBytes} or bytes > 2 * ${bytesPerScript} then
				unread[#unread + 1] = field
			elseif size > 0 or has(job, field) then
				local value = call('HGET', job, field)
				bytes = bytes + size
				values[#values + 1] = field == 'data' and '${headField}' or field
				values[#values + 1] = field == 'data' and headOf(value) or value
			end
		end
		rows[#rows + 1] = {
			jobId, status, values, unread, call('HMGET', job, 'timestamp', 'processedOn', 'finishedOn'),
			call('ZSCORE', base .. 'delayed', jobId), call('ZSCORE', base .. 'waiting-children', jobId),
		}
	end
end
return {#KEYS, rows}`,

	// ARGV: when the job was queued, in case it is another by now; its head. A reader goes on if Redis refuses this.
	supplyHead: `
if call('HGET', job, 'timestamp') == ARGV[2] then redis.pcall('HSET', job, '${headField}', ARGV[3]) end`,
};
