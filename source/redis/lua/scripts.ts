import {jobFunctions} from './job-functions.js';
import * as listing from './listing.js';
import * as mail from './mail.js';
import * as presence from './presence.js';
import {producerScripts} from './producer-scripts.js';
import {queueFunctions} from './queue-functions.js';
import * as retries from './retries.js';
import * as schedules from './schedules.js';
import * as services from './services.js';
import {workerScripts} from './worker-scripts.js';

/*
What has to be atomic, and that BullMQ has no call for. With `listing.ts`, this folder is all that knows how BullMQ lays out its keys.
A script's KEYS are the hashes of its jobs, and ARGV[1] is what all keys of the queue begin with, hash tag included.
Redis lets a script that is short of memory go on once it has written, so one that should work then begins by deleting.
*/

const prelude = `
local call, base, job = redis.call, ARGV[1], KEYS[1]
local jobId = string.sub(job, #base + 1)
local function starts(text, start) return string.sub(text, 1, #start) == start end
local function has(job, field) return call('HEXISTS', job, field) == 1 end`;

const functions = Object.entries({
	...jobFunctions,
	...queueFunctions,
	...listing.functions,
	...mail.functions,
	...presence.functions,
	...retries.functions,
	...schedules.functions,
	...services.functions,
});

/** The functions that some Lua calls, each after those that it calls itself. */
function functionsIn(lua: string): string[] {
	return functions
		.filter(([name, code]) => code !== lua && new RegExp(`\\b${name}\\(`).test(lua))
		.flatMap(([, code]) => [...functionsIn(code), code]);
}

const bodies = {
	...producerScripts,
	...workerScripts,
	...listing.scripts,
	...mail.scripts,
	...presence.scripts,
	...retries.scripts,
	...schedules.scripts,
	...services.scripts,
};

export type ScriptName = keyof typeof bodies;

export const scripts = Object.entries(bodies).map(([name, body]) => ({
	name: name as ScriptName,
	lua: [prelude, ...new Set(functionsIn(body)), body].join('\n'),
}));
