import type {Redis} from 'ioredis';
import {fields} from './records.js';

// What has to be atomic, and that BullMQ has no call for. This is the only file that knows how BullMQ lays out its keys.

const keyOfJob = `
local function keyOf(job)
	local data = redis.call('HGET', job, 'data')
	return data and (string.match(string.sub(data, 1, 200), '"key":"([^"]+)"') or '')
end`;

const stateOfJob = `
local function stateOf(job, key)
	local finished, result, reason, failure = unpack(redis.call('HMGET', job, 'finishedOn', 'returnvalue', 'failedReason', '${fields.failure}'))
	if not finished then return {'pending', key} end
	if result then return {'completed', key, result} end
	return {'failed', key, failure or '', reason or ''}
end`;

const standingOfJob = `
local function standingOf(job, token)
	if redis.call('GET', job .. ':lock') ~= token then return 'lost' end
	return redis.call('HEXISTS', job, '${fields.cancelled}') == 1 and 'cancelled' or 'held'
end`;

const scripts = {
	// BullMQ removes old jobs only when another finishes, so their age is checked here.
	chainbusJoin: `${keyOfJob}${stateOfJob}
local job, jobId, ownKey, now, keep, keepFailed = KEYS[1], ARGV[1], ARGV[2], tonumber(ARGV[3]), tonumber(ARGV[4]), tonumber(ARGV[5])
local key = keyOf(job)
if not key then return {'missing'} end
local state = stateOf(job, key)
if key == ownKey then return state end
local submits, cancelled = ownKey ~= '', redis.call('HEXISTS', job, '${fields.cancelled}') == 1
if state[1] == 'pending' then
	if submits and cancelled then return {'cancelling'} end
	if submits then redis.call('HINCRBY', job, '${fields.callers}', 1) end
	return state
end
local age = now - tonumber(redis.call('HGET', job, 'finishedOn'))
if age < (state[1] == 'completed' and keep or keepFailed) and not (submits and cancelled and state[1] == 'failed') then return state end
if submits then
	redis.call('ZREM', KEYS[2], jobId)
	redis.call('ZREM', KEYS[3], jobId)
	redis.call('DEL', job, job .. ':logs')
end
return {'missing'}`,

	// The count is of callers beyond the first. A job that is still among the prioritized has never started.
	chainbusLeave: `${keyOfJob}
local job, jobId = KEYS[1], ARGV[1]
if keyOf(job) ~= ARGV[2] or redis.call('HEXISTS', job, 'finishedOn') == 1 or redis.call('HINCRBY', job, '${fields.callers}', -1) >= 0 then return end
if redis.call('ZREM', KEYS[2], jobId) == 1 then
	redis.call('DEL', job)
	redis.call('XADD', KEYS[3], '*', 'event', 'removed', 'jobId', jobId, 'prev', 'prioritized')
else
	redis.call('HSET', job, '${fields.cancelled}', 1)
end`,

	chainbusStates: `${keyOfJob}${stateOfJob}
local states = {}
for index, job in ipairs(KEYS) do
	if redis.call('HEXISTS', job, 'finishedOn') == 1 then states[index] = stateOf(job, keyOf(job))
	else states[index] = {redis.call('EXISTS', job) == 1 and 'pending' or 'missing'} end
end
return states`,

	// Unlike BullMQ's updateData this checks the lock, so a worker that lost its job overwrites nothing.
	chainbusWrite: `${standingOfJob}
local standing = standingOf(KEYS[1], ARGV[1])
if standing ~= 'lost' then redis.call('HSET', KEYS[1], ARGV[2], ARGV[3]) end
return standing`,

	chainbusStandings: `${standingOfJob}
local standings = {}
for index, job in ipairs(KEYS) do standings[index] = standingOf(job, ARGV[index]) end
return standings`,
};

/** What a caller can learn of a job. `key` tells apart two jobs that had the same id one after the other. */
export type JobState =
	| [state: 'missing' | 'cancelling']
	| [state: 'pending', key?: string]
	| [state: 'completed', key: string, result: string]
	| [state: 'failed', key: string, failure: string, reason: string];

/** Where a worker stands with a job. */
export type Standing = 'held' | 'cancelled' | 'lost';

export type JobEvent = {readonly event: string; readonly jobId?: string; readonly returnvalue?: string};

export class Store {
	readonly #client: Redis;
	readonly #prefix: string;

	constructor(client: Redis, queue: string, prefix = 'bull') {
		this.#client = client;
		this.#prefix = `${prefix}:${queue}:`;
		for (const [name, lua] of Object.entries(scripts)) {
			client.defineCommand(name, {lua});
		}
	}

	/** Looks a job up by its id. With an `ownKey` the caller is submitting: it counts as one more caller, and an expired job is removed. */
	join(jobId: string, ownKey: string | undefined, keep: number, keepFailed: number): Promise<JobState> {
		return this.#call('chainbusJoin', [jobId, 'completed', 'failed'], [jobId, ownKey ?? '', Date.now(), keep, keepFailed]);
	}

	/** Counts one caller out. The last removes the job if it waits, and marks it cancelled if it has started. */
	leave(jobId: string, key: string): Promise<void> {
		return this.#call('chainbusLeave', [jobId, 'prioritized', 'events'], [jobId, key]);
	}

	states(jobIds: readonly string[]): Promise<JobState[]> {
		return this.#call('chainbusStates', jobIds, []);
	}

	write(jobId: string, token: string, field: string, value: string): Promise<Standing> {
		return this.#call('chainbusWrite', [jobId], [token, field, value]);
	}

	standings(jobs: ReadonlyArray<{readonly jobId: string; readonly token: string}>): Promise<Standing[]> {
		return this.#call('chainbusStandings', jobs.map(({jobId}) => jobId), jobs.map(({token}) => token));
	}

	read(jobId: string): Promise<Record<string, string>> {
		return this.#client.hgetall(this.#prefix + jobId);
	}

	async latestEventId(): Promise<string> {
		const [latest] = await this.#client.xrevrange(`${this.#prefix}events`, '+', '-', 'COUNT', 1);
		return latest?.[0] ?? '0';
	}

	/** Blocks its connection until there are events after `id`, or for a few seconds. */
	async eventsAfter(id: string): Promise<Array<[id: string, event: JobEvent]>> {
		const reply = await this.#client.xread('COUNT', 1000, 'BLOCK', 5000, 'STREAMS', `${this.#prefix}events`, id);
		return (reply?.[0]?.[1] ?? []).map(([id, pairs]) => {
			const event: Record<string, string> = {};
			for (let index = 0; index < pairs.length; index += 2) {
				event[pairs[index]!] = pairs[index + 1]!;
			}

			return [id, event as JobEvent];
		});
	}

	#call<Reply>(script: keyof typeof scripts, keys: readonly string[], parameters: ReadonlyArray<string | number>): Promise<Reply> {
		const commands = this.#client as unknown as Record<typeof script, (...parameters: unknown[]) => Promise<Reply>>;
		return commands[script](keys.length, ...keys.map(key => this.#prefix + key), ...parameters);
	}
}
