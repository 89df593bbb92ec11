import {fields} from '../../queue/format/records.js';

export const functions = {};

export const scripts = {
	// ARGV: the rate; the version that it must have; and unless this only reads, its new version, its state and their lifetime.
	swapRate: `
local rate = base .. 'chainbus:rate:' .. ARGV[2]
local now = serverTime()
if ARGV[4] and (call('HGET', rate, 'version') or '') == ARGV[3] then
	call('HSET', rate, 'version', ARGV[4], 'state', ARGV[5])
	call('PEXPIRE', rate, ARGV[6])
end
return {now, unpack(call('HMGET', rate, 'version', 'state'))}`,

	// Looks at some of the delayed jobs. ARGV: the plan; a cursor. Gives the following cursor.
	wakeRateWaiters: `
local cursor, entries = unpack(call('ZSCAN', base .. 'delayed', ARGV[3], 'COUNT', 500))
for index = 1, #entries, 2 do
	local id = entries[index]
	local waits = call('HGET', base .. id, '${fields.asleep}') or ''
	if string.find(waits, '"plan":"' .. ARGV[2] .. '"', 1, true) and takeOut(id, 'delayed') then ready(id) end
end
return cursor`,
};
