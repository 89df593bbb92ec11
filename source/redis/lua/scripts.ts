import {jobFunctions} from './job-functions.js';
import {producerScripts} from './producer-scripts.js';
import {queueFunctions} from './queue-functions.js';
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

const functions = Object.entries({...jobFunctions, ...queueFunctions});

/** The functions that some Lua calls, each after those that it calls itself. */
function functionsIn(lua: string): string[] {
	return functions
		.filter(([name, code]) => code !== lua && new RegExp(`\\b${name}\\(`).test(lua))
		.flatMap(([, code]) => [...functionsIn(code), code]);
}

export type ScriptName = keyof typeof producerScripts | keyof typeof workerScripts;

export const scripts = Object.entries({...producerScripts, ...workerScripts}).map(([name, body]) => ({
	name: name as ScriptName,
	lua: [prelude, ...new Set(functionsIn(body)), body].join('\n'),
}));
