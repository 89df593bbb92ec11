import type {Job, RepeatOptions} from 'bullmq';
import type {JobRecord, SealRecord} from '../queue/format/records.js';
import {defaultKeep} from '../queue/options.js';
import type {NewJob} from '../queue/store/jobs.js';
import type {Lease} from '../queue/store/lease.js';
import type {TickStore} from '../queue/store/schedules.js';
import type {RedisLease} from './lease.js';
import type {ManualWorker} from './manual-worker.js';
import {putArguments} from './put.js';
import {pastTakenTicks} from './taken-ticks.js';
import type {WorkerLink} from './worker-link.js';

/** BullMQ gives a tick the id `repeat:<scheduler>:<time>`. */
function readTickId(jobId: string): {readonly schedulerId: string; readonly time: number} {
	const end = jobId.lastIndexOf(':');
	return {schedulerId: jobId.slice('repeat:'.length, end), time: Number(jobId.slice(end + 1))};
}

export class RedisTickStore implements TickStore {
	readonly #link: WorkerLink;
	readonly #worker: ManualWorker;

	constructor(link: WorkerLink, worker: ManualWorker) {
		this.#link = link;
		this.#worker = worker;
	}

	/** For a tick that has just been taken. It is safe to repeat, and throws what Redis refuses. */
	async noteTaken(tick: Job): Promise<void> {
		const {schedulerId, time} = readTickId(tick.id!);
		const {repeat} = tick.opts as {repeat: RepeatOptions};
		const after = await pastTakenTicks(this.#link, schedulerId, repeat, Math.max(time, Date.now()));
		await this.#worker.queueFollowingTick(tick, after);

		// Completing it by an age would also drop every other result of that age. What is stored stays, for `#keepFor`.
		tick.opts.removeOnComplete = true;
	}

	timeOf(tick: Lease): number {
		return readTickId(tick.jobId).time;
	}

	async queueJob(tick: Lease, seal: SealRecord, job: NewJob): Promise<boolean> {
		const link = this.#link;
		const {jobId, token} = tick as RedisLease;
		const {schedulerId, time} = readTickId(jobId);
		const parameters = [token, JSON.stringify(seal), schedulerId, time, job.jobId];
		const isHeld = await link.persist(async () => {
			const keep = await this.#keepFor(jobId);
			return link.script('queueJobOfTick', [jobId], ...parameters, ...putArguments([job], keep));
		}, link.whileHolding);
		return isHeld === 1;
	}

	async requeue(lease: Lease, record: JobRecord): Promise<void> {
		const link = this.#link;
		const {jobId, token} = lease as RedisLease;
		const parameters = [token, JSON.stringify(record), record.line ?? '', record.perKey ?? ''];
		await link.persist(() => link.script('requeue', [jobId], ...parameters), link.whileHolding);
	}

	/**
	BullMQ drops all results of a queue by the age that the latest job names, and `keep` may have been raised since the
	schedule was set. Executors note theirs with the queue if it is above the default.
	*/
	async #keepFor(tickId: string): Promise<number> {
		const {base, commands} = this.#link;
		const [options, noted] = await Promise.all([
			commands.client.hget(base + tickId, 'opts'),
			commands.client.hget(`${base}meta`, 'chainbus:keep'),
		]);
		const {removeOnComplete} = JSON.parse(options ?? '{}') as {removeOnComplete?: {age?: number}};
		return Math.max((removeOnComplete?.age ?? 0) * 1000, Number(noted ?? defaultKeep));
	}
}
