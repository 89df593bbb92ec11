import {fields} from '../../queue/format/records.js';

export const functions = {
	statusOf: `
local function statusOf(job, jobId)
	if has(job, 'finishedOn') then return has(job, 'returnvalue') and 'completed' or 'failed' end
	if call('ZSCORE', base .. 'delayed', jobId) then return 'delayed' end
	return call('EXISTS', job .. ':lock') == 1 and 'running' or 'waiting'
end`,
};

export const scripts = {
	// With ARGV[5] it gives all of our fields and the result, and otherwise only the failure or what it sleeps for.
	describe: `
local jobs, isWhole = {}, ARGV[5] == '1'
for _, job in ipairs(KEYS) do
	local data, submitted, started, finished, reason, failure, asleep = unpack(call('HMGET', job, 'data', 'timestamp', 'processedOn', 'finishedOn', 'failedReason', '${fields.failure}', '${fields.asleep}'))
	if data and isKept(job, ARGV[2], ARGV[3], ARGV[4]) then
		local jobId, cut = string.sub(job, #base + 1), string.find(data, ',"input":', 1, true)
		jobs[#jobs + 1] = {
			jobId, statusOf(job, jobId), cut and string.sub(data, 1, cut - 1) .. '}' or '{}', submitted, started, finished, reason,
			isWhole and call('HGET', job, 'returnvalue'), isWhole and ownFields(job) or (failure and {'${fields.failure}', failure}) or (asleep and {'${fields.asleep}', asleep}) or {},
			call('ZSCORE', base .. 'delayed', jobId), call('ZSCORE', base .. 'waiting-children', jobId),
		}
	end
end
return jobs`,
};
