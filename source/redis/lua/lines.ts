import {fields} from '../../queue/format/records.js';

/*
The jobs of one order key stand in a line. The first holds the key, or with a `perKey` the first few. The others are in BullMQ's 'waiting-children',
where dashboards see and remove them. The children of a job that holds their key have an inner line, named after that
job, and keep the key taken until it is empty.
*/

export const functions = {
	membersOf: `
local function membersOf(line)
	return base .. 'chainbus:line:' .. line
end`,

	perKeyOf: `
local function perKeyOf(jobId)
	return tonumber(call('HGET', base .. jobId, '${fields.perKey}') or 1)
end`,

	// A job never has the key among more than its own `perKey`.
	holdersOf: `
local function holdersOf(line)
	local holders, limit = {}, math.huge
	while #holders < limit do
		local id = call('ZRANGE', membersOf(line), #holders, #holders)[1]
		limit = id and math.min(limit, perKeyOf(id)) or 0
		if #holders < limit then holders[#holders + 1] = id end
	end
	return holders
end`,

	holdsKey: `
local function holdsKey(line, jobId)
	for _, id in ipairs(holdersOf(line)) do
		if id == jobId then return true end
	end
	return false
end`,

	outermost: `
local function outermost(line)
	return string.match(line, '[^:]+')
end`,

	hasInnerLine: `
local function hasInnerLine(line, jobId)
	return call('EXISTS', membersOf(line .. ':' .. jobId)) == 1
end`,

	/*
	Nothing records that a key was given up. This looks at the jobs themselves, so anyone may call it at any time, and a
	sweep makes up for a call that was lost.
	*/
	advance: `
local function advance(line)
	local holders, limit = 0, math.huge
	while holders < limit do
		local id = call('ZRANGE', membersOf(line), holders, holders)[1]
		if not id then break end
		local isGone = call('HGET', base .. id, '${fields.line}') ~= line or has(base .. id, 'finishedOn')
		if isGone and not hasInnerLine(line, id) then
			call('ZREM', membersOf(line), id)
			if not has(base .. id, 'data') then takeOut(id, 'waiting-children') end
		else
			limit = math.min(limit, perKeyOf(id))
			if holders >= limit or isHeldBack(id) then break end
			if not isGone then stopWaiting(id) end
			holders = holders + 1
		end
	end
	local members = call('ZCARD', membersOf(line))
	if members < 2 then call('SREM', base .. 'chainbus:contended-lines', line) end
	if members == 0 then
		call('SREM', base .. 'chainbus:lines', line)
		local outer = string.match(line, '^(.*):')
		if outer then advance(outer) end
	end
end`,

	renameLine: `
local function renameLine(from, to)
	local members = call('ZRANGE', membersOf(from), 0, -1)
	if #members == 0 then return end
	call('RENAME', membersOf(from), membersOf(to))
	for _, set in ipairs({'chainbus:lines', 'chainbus:contended-lines'}) do
		if call('SREM', base .. set, from) == 1 then call('SADD', base .. set, to) end
	end
	for _, id in ipairs(members) do
		if call('HGET', base .. id, '${fields.line}') == from then call('HSET', base .. id, '${fields.line}', to) end
		renameLine(from .. ':' .. id, to .. ':' .. id)
	end
end`,

	// Gives a job's place, and its inner line, to another id.
	renameMember: `
local function renameMember(line, from, to)
	local place = call('ZSCORE', membersOf(line), from)
	if place then
		call('ZADD', membersOf(line), place, to)
		call('ZREM', membersOf(line), from)
	end
	renameLine(line .. ':' .. from, line .. ':' .. to)
end`,

	/*
	BullMQ's 'obliterate' resets the counter and leaves the jobs that wait for a key, so the counter alone gives no last
	place. An earlier job of this id keeps its place for as long as it has children there.
	*/
	takeLastPlace: `
local function takeLastPlace(jobId, line)
	local last = call('ZRANGE', membersOf(line), -1, -1, 'WITHSCORES')[2]
	local place = math.max(call('INCR', base .. 'id'), (last or 0) + 1)
	if last and hasInnerLine(line, jobId) then renameMember(line, jobId, asideIdFor(jobId)) end
	call('HSET', base .. jobId, '${fields.line}', line)
	call('ZADD', membersOf(line), place, jobId)
	call('SADD', base .. (last and 'chainbus:contended-lines' or 'chainbus:lines'), line)
	return place
end`,

	joinLine: `
local function joinLine(jobId, line)
	call('ZADD', base .. 'waiting-children', takeLastPlace(jobId, line), jobId)
	advance(line)
end`,

	// The inner line of the nearest of these ancestors that holds the key, or else the key's own line.
	lineUnder: `
local function lineUnder(line, ancestors)
	for _, known in ipairs(ancestors or {}) do
		local ancestor = runningAs(known) or known
		local held = call('HGET', base .. ancestor, '${fields.line}') or ''
		if starts(held, line) and not has(base .. ancestor, 'finishedOn') then return held .. ':' .. ancestor end
	end
	return line
end`,

	// A job that was queued or retried by itself must not wait behind a job that has come to wait for it.
	moveUnder: `
local function moveUnder(job, jobId, ancestors)
	local line = call('HGET', job, '${fields.line}')
	if not line or holdsKey(line, jobId) then return end
	local inner = lineUnder(outermost(line), ancestors)
	local isInside = starts(line, inner) and call('ZSCORE', membersOf(line), jobId)
	if inner == outermost(line) or isInside then return end
	call('ZREM', membersOf(line), jobId)
	takeLastPlace(jobId, inner)
	advance(inner)
	advance(line)
end`,

	// For a job that a worker has taken out of turn. One that was retried has lost its place, and goes to the end.
	returnToLine: `
local function returnToLine(jobId, line)
	local place = call('ZSCORE', membersOf(line), jobId)
	if not place then return joinLine(jobId, outermost(line)) end
	call('ZADD', base .. 'waiting-children', place, jobId)
	advance(line)
end`,

	// A job that has a line's key at the moment, which may be a child of a holder. One that needs a worker comes first.
	holderOf: `
local function holderOf(line)
	local found
	for _, id in ipairs(holdersOf(line)) do
		found = holderOf(line .. ':' .. id) or id
		local due = call('ZSCORE', base .. 'delayed', found)
		local isAsleep = due and tonumber(due) > scoreAt(serverTime())
		if not isAsleep and call('EXISTS', base .. found .. ':lock') == 0 then break end
	end
	return found
end`,
};

export const scripts = {
	// ARGV: the token; the line that the job's record names. Its hash may be gone, or another job's by now.
	passKey: `
local line = call('HGET', job, '${fields.line}')
if line and line ~= ARGV[3] then advance(line) end
advance(ARGV[3])`,

	/*
	Looks at some lines: many of those that somebody waits in, and a few of all. ARGV holds a cursor for each, and it
	gives the following ones.
	*/
	sweep: `
local cursors = {}
for index, set in ipairs({{'chainbus:contended-lines', 1000}, {'chainbus:lines', 50}}) do
	local cursor, lines = unpack(call('SSCAN', base .. set[1], ARGV[index + 1], 'COUNT', set[2]))
	for _, line in ipairs(lines) do advance(line) end
	cursors[index] = cursor
end
return cursors`,
};
