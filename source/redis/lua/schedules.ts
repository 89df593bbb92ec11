import {fields} from '../../queue/format/records.js';

/*
A schedule is one of BullMQ's job schedulers. Its score in 'repeat' is the time of the tick that it has ahead, which is
a job with the id 'repeat:<scheduler>:<time>'. Beside that we keep the time of its latest tick, and its latest job.
*/

export const functions = {
	latestTickOf: `
local function latestTickOf(scheduler)
	return base .. 'chainbus:latest-tick:' .. scheduler
end`,

	// A job that has started and sleeps does not count, as ticks may overlap.
	hasWaitingJob: `
local function hasWaitingJob(scheduler)
	local id = call('HGET', latestTickOf(scheduler), 'job')
	if not id or not has(base .. id, 'data') or has(base .. id, 'finishedOn') then return false end
	return not has(base .. id, 'ats') or call('ZSCORE', base .. 'waiting-children', id)
end`,

	// The note outlives its schedule for a day, in case that is set again.
	expireIfUnscheduled: `
local function expireIfUnscheduled(scheduler)
	if call('ZSCORE', base .. 'repeat', scheduler) then call('PERSIST', latestTickOf(scheduler))
	else call('PEXPIRE', latestTickOf(scheduler), 86400000) end
end`,
};

export const scripts = {
	/*
	Changes a schedule and keeps the tick that it has ahead, if that is due or its time still holds. BullMQ can only
	replace both. The following tick is made from this one's options, so those change too.
	ARGV: the scheduler; the time; the line; the zone; the data; BullMQ's options for removing a job.
	*/
	reviseSchedule: `
local scheduler, time = base .. 'repeat:' .. ARGV[2], call('ZSCORE', base .. 'repeat', ARGV[2])
if not time then return 0 end
local tickId = 'repeat:' .. ARGV[2] .. ':' .. time
local tick = base .. tickId
if not has(tick, 'opts') or has(tick, 'finishedOn') or call('EXISTS', tick .. ':lock') == 1 then return 0 end
local line, zone, data = unpack(call('HMGET', scheduler, 'pattern', 'tz', 'data'))
local isDue = tonumber(time) <= tonumber(ARGV[3]) or not call('ZSCORE', base .. 'delayed', tickId)
local isOnTime = line == ARGV[4] and zone == ARGV[5]
if not isDue and not isOnTime then return 0 end
local options, removal = cjson.decode(call('HGET', tick, 'opts')), cjson.decode(ARGV[7])
if isOnTime and data == ARGV[6] and options.removeOnComplete.age == removal.removeOnComplete.age then return 1 end
options['repeat'].pattern = ARGV[4]
options['repeat'].tz = ARGV[5]
options.removeOnComplete = removal.removeOnComplete
call('HSET', scheduler, 'pattern', ARGV[4], 'tz', ARGV[5], 'data', ARGV[6], 'opts', ARGV[7])
call('HSET', tick, 'opts', cjson.encode(options))
if not isDue then call('HSET', tick, 'data', ARGV[6]) end
return 1`,

	// ARGV: the scheduler; a time.
	wasTickTaken: `
local isStored = has(base .. 'repeat:' .. ARGV[2] .. ':' .. ARGV[3], 'processedOn')
return (isStored or call('HGET', latestTickOf(ARGV[2]), 'time') == ARGV[3]) and 1 or 0`,

	expireLatestTick: 'expireIfUnscheduled(ARGV[2])',

	// ARGV: the token; the seal; the scheduler; the tick's time; its job's id; the job.
	queueJobOfTick: `
if leaseStatusOf(job, ARGV[2]) == 'lost' then return 0 end
if call('HSETNX', job, '${fields.sealed}', ARGV[3]) == 0 then return 1 end
call('HSET', latestTickOf(ARGV[4]), 'time', ARGV[5])
if not hasWaitingJob(ARGV[4]) then
	put(7)
	call('HSET', latestTickOf(ARGV[4]), 'job', ARGV[6])
end
expireIfUnscheduled(ARGV[4])
return 1`,

	// ARGV: the token; the record; its line; its `perKey`. A job that is cancelled has no need of its key.
	requeue: `
local status = leaseStatusOf(job, ARGV[2])
if status == 'lost' then return end
letGo(job, jobId)
call('HSET', job, 'data', ARGV[3], 'delay', 0)
noteHead(job, ARGV[3])
if ARGV[5] ~= '' then call('HSET', job, '${fields.perKey}', ARGV[5]) end
local former = call('HGET', job, '${fields.line}')
if ARGV[4] ~= '' and status == 'held' then joinLine(jobId, ARGV[4]) else
	ready(jobId)
end
if former then advance(former) end`,
};
