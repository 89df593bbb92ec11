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

	/*
	On another service's queue. ARGV[2] is a new version, and fields with their events follow. Events are only added, as
	old and new workers run side by side. The set of all who have registered tells an `unsubscribe` from a loss of data.
	*/
	subscribe: `
local registry, everRegistered = base .. 'chainbus:subscribers', base .. 'chainbus:ever-registered'
if call('EXISTS', registry) == 0 and call('EXISTS', everRegistered) == 1 then call('DEL', everRegistered) end
for index = 3, #ARGV, 2 do
	if call('SISMEMBER', everRegistered, ARGV[index]) == 0 then call('SADD', everRegistered, ARGV[index]) end
	local events, known = cjson.decode(call('HGET', registry, ARGV[index]) or '[]'), {}
	local count = #events
	for _, event in ipairs(events) do known[event] = true end
	for _, event in ipairs(cjson.decode(ARGV[index + 1])) do
		if not known[event] then events[#events + 1] = event end
	end
	if #events > count then call('HSET', registry, ARGV[index], cjson.encode(events), 'version', ARGV[2]) end
end`,

	// On another service's queue. ARGV holds the fields to look up.
	registrations: `
local registry, found = base .. 'chainbus:subscribers', {}
local isIntact = call('EXISTS', registry) == 1
for index = 2, #ARGV do
	local wasRegistered = isIntact and call('SISMEMBER', base .. 'chainbus:ever-registered', ARGV[index]) == 1
	found[index - 1] = call('HGET', registry, ARGV[index]) or (wasRegistered and 'ended' or 'unknown')
end
return found`,
};
