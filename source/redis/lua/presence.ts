export const functions = {};

export const scripts = {
	// Gives whether the worker was known already. ARGV[4] is its events, each on a line of its own as JSON.
	announce: `
local workers = base .. 'chainbus:workers'
for _, id in ipairs(call('SMEMBERS', workers)) do
	if call('EXISTS', workers .. ':' .. id) == 0 then call('SREM', workers, id) end
end
call('SET', workers .. ':' .. ARGV[2], ARGV[4], 'PX', ARGV[3])
local isNew = call('SADD', workers, ARGV[2])
call('PEXPIRE', workers, math.max(call('PTTL', workers), tonumber(ARGV[3])))
return 1 - isNew`,

	retire: `
call('DEL', base .. 'chainbus:workers:' .. ARGV[2])
call('SREM', base .. 'chainbus:workers', ARGV[2])`,

	// If the one who asks is not known itself, Redis has been away, and the others may not be back yet.
	isOffered: `
local workers = base .. 'chainbus:workers'
if call('EXISTS', workers .. ':' .. ARGV[2]) == 0 then return 1 end
for _, id in ipairs(call('SMEMBERS', workers)) do
	if id ~= ARGV[2] and string.find(call('GET', workers .. ':' .. id) or '', ARGV[3], 1, true) then return 1 end
end
return 0`,
};
