import * as collecting from './collecting.js';
import * as jobs from './job-functions.js';
import * as lines from './lines.js';
import * as listing from './listing.js';
import * as mail from './mail.js';
import * as presence from './presence.js';
import * as producer from './producer-scripts.js';
import * as queue from './queue-functions.js';
import * as rates from './rates.js';
import * as retries from './retries.js';
import * as reusedIds from './reused-ids.js';
import * as schedules from './schedules.js';
import * as services from './services.js';
import * as worker from './worker-scripts.js';

/*
What has to be atomic, and that BullMQ has no call for.
A script's KEYS are the hashes of its jobs, and ARGV[1] is what all keys of the queue begin with, hash tag included.
Redis lets a script that is short of memory go on once it has written, so one that should work then begins by deleting.
*/

const prelude = `
local call, base, job = redis.call, ARGV[1], KEYS[1]
local function idOf(job) return string.sub(job, #base + 1) end
local function starts(text, start) return string.sub(text, 1, #start) == start end
local function has(job, field) return call('HEXISTS', job, field) == 1 end
local jobId = idOf(job)`;

const functions = new Map(
	[
		collecting,
		jobs,
		lines,
		listing,
		mail,
		presence,
		producer,
		queue,
		retries,
		reusedIds,
		schedules,
		services,
		worker,
	].flatMap(part => Object.entries<string>(part.functions)),
);

const bodies = {
	...collecting.scripts,
	...lines.scripts,
	...listing.scripts,
	...mail.scripts,
	...presence.scripts,
	...producer.scripts,
	...rates.scripts,
	...retries.scripts,
	...reusedIds.scripts,
	...schedules.scripts,
	...services.scripts,
	...worker.scripts,
	send: producer.ordered(mail.scripts.send),
};

/** The functions that a script calls, each after those that it calls itself. No two may call each other. */
function functionsIn(body: string): string[] {
	const seen = new Set<string>();
	const found: string[] = [];
	const visit = (lua: string): void => {
		for (const [name] of lua.matchAll(/\w+(?=\()/g)) {
			const code = functions.get(name);
			if (code !== undefined && !seen.has(name)) {
				seen.add(name);
				visit(code);
				found.push(code);
			}
		}
	};

	visit(body);
	return found;
}

export type ScriptName = keyof typeof bodies;

export const scripts = Object.entries(bodies).map(([name, body]) => ({
	name: name as ScriptName,
	lua: [prelude, ...functionsIn(body), body].join('\n'),
}));
