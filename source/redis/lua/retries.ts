import {fields} from '../../queue/format/records.js';

const anyOf = (...prefixes: string[]): string => prefixes.map(prefix => `starts(field, '${prefix}')`).join(' or ');

export const functions = {
	// BullMQ's retry, which dashboards call, leaves our fields as they were. Only its own traces of having finished tell of it.
	retryOf: `
local function retryOf(job)
	local finished, attempts, trace = unpack(call('HMGET', job, 'finishedOn', 'atm', 'stacktrace'))
	if finished or not (attempts or trace) then return end
	return (not trace or has(job, '${fields.rollback}') or has(job, '${fields.partlyUndone}')) and 'afresh' or 'resumed'
end`,

	outlasts: `
local function outlasts(field, retry)
	return ${anyOf(fields.retries, fields.restarts, fields.line, fields.mail)} or (retry == 'resumed' and (${anyOf(fields.step, fields.wait, fields.received, fields.messageKey, fields.sealed)}))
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
	if retry == 'afresh' then call('HINCRBY', job, '${fields.restarts}', 1) end
	call('HSETNX', job, 'ats', 1)
end`,

	// As they are once a retry has been seen to, which a reader cannot do while Redis refuses writes.
	ownFields: `
local function ownFields(job)
	local found, retry = {}, retryOf(job)
	for _, field in ipairs(call('HKEYS', job)) do
		if starts(field, 'chainbus:') and (not retry or outlasts(field, retry)) then
			found[#found + 1] = field
			found[#found + 1] = call('HGET', job, field)
		end
	end
	return found
end`,
};

export const scripts = {};
