import {fields} from '../../queue/format/records.js';

const anyOf = (...prefixes: string[]): string => prefixes.map(prefix => `starts(field, '${prefix}')`).join('\n\t\tor ');

export const functions = {
	// BullMQ's retry, which dashboards call, leaves our fields as they were. Only its traces of having finished tell of
	// it.
	retryOf: `
local function retryOf(job)
	local finished, attempts, trace = unpack(call('HMGET', job, 'finishedOn', 'atm', 'stacktrace'))
	if finished or not (attempts or trace) then return end
	local hadCompleted = not trace
	if hadCompleted or has(job, '${fields.rollback}') or has(job, '${fields.partlyUndone}') then return 'afresh' end
	return 'resumed'
end`,

	outlasts: `
local function outlasts(field, retry)
	if ${anyOf(fields.retries, fields.restarts, fields.failedUndo, fields.line, fields.mail, fields.messageKey)} then
		return true
	end
	return retry == 'resumed' and (${anyOf(fields.step, fields.wait, fields.received, fields.sealed)})
end`,

	reopen: `
local function reopen(job)
	local retry = retryOf(job)
	if not retry then return end
	call('HDEL', job, 'atm', 'stacktrace', 'stc')
	call('DEL', job .. ':dependencies')
	for _, field in ipairs(call('HKEYS', job)) do
		if starts(field, 'chainbus:') and not outlasts(field, retry) then call('HDEL', job, field) end
	end
	call('HINCRBY', job, '${fields.retries}', 1)
	if retry == 'afresh' then
		call('HINCRBY', job, '${fields.restarts}', 1)
		forgetReadMail(job)
	end
	call('HSETNX', job, 'ats', 1)
end`,

	// What a worker reads of a job that it has opened. Messages and their keys are only for the scripts.
	ownFields: `
local function ownFields(job)
	local found = {}
	for _, field in ipairs(call('HKEYS', job)) do
		local isMail = ${anyOf(fields.mail, fields.messageKey, fields.received)}
		if starts(field, '${fields.mailRead}') or (starts(field, 'chainbus:') and not isMail) then
			found[#found + 1] = field
			found[#found + 1] = call('HGET', job, field)
		end
	end
	return found
end`,
};

export const scripts = {
	// Needs no lock. ARGV[3] is the job's key, which a later job of its id does not have, and ARGV[4] counts what to set.
	writeLate: `
if keyOf(job) ~= ARGV[3] then return end
local last = 4 + 2 * tonumber(ARGV[4])
if last > 4 then call('HSET', job, unpack(ARGV, 5, last)) end
for index = last + 1, #ARGV do call('HDEL', job, ARGV[index]) end`,
};
