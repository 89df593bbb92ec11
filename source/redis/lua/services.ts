export const functions = {
	// The subscribers of other services, unless the caller knows this version of them or does not ask.
	remoteSubscriptions: `
local function remoteSubscriptions(known)
	local registry = base .. 'chainbus:subscribers'
	return known ~= '' and (call('HGET', registry, 'version') or 'none') ~= known and call('HGETALL', registry)
end`,
};

export const scripts = {
	remoteSubscriptions: 'return remoteSubscriptions(ARGV[2])',

	// ARGV[3] is the version that the registry gets. A repeat knows its own work by that.
	unsubscribe: `
local registry = base .. 'chainbus:subscribers'
if call('HDEL', registry, ARGV[2]) == 0 then return call('HGET', registry, 'version') == ARGV[3] and 1 or 0 end
call('HSET', registry, 'version', ARGV[3])
return 1`,

	// On another service's queue. ARGV[2] is a new version, and fields with their events follow. Events are only added, as old and new workers run side by side.
	subscribe: `
local registry = base .. 'chainbus:subscribers'
for index = 3, #ARGV, 2 do
	local events, known = cjson.decode(call('HGET', registry, ARGV[index]) or '[]'), {}
	local count = #events
	for _, event in ipairs(events) do known[event] = true end
	for _, event in ipairs(cjson.decode(ARGV[index + 1])) do
		if not known[event] then events[#events + 1] = event end
	end
	if #events > count then call('HSET', registry, ARGV[index], cjson.encode(events), 'version', ARGV[2]) end
end`,
};
