import {
	createRedisBackend,
	type Job,
	type JobJson,
	type JobSchedulerRepeatOptions,
	Worker,
	type WorkerOptions,
} from 'bullmq';
import {noop} from '../common/promises.js';
import {repeatStrategy} from './repeat-strategy.js';

/**
BullMQ's worker, for what it calls manual processing. Its own loop tries a refused command again without a pause,
fails a job whose completion was refused, and cannot be closed while Redis is silent.
*/
export class ManualWorker extends Worker {
	constructor(name: string, options: WorkerOptions) {
		const own = {
			settings: {repeatStrategy, ...options.settings},
			autorun: false,
			skipWaitingForReady: true,
			skipVersionCheck: true,
		};

		// The back end is named, or an application's `setDefaultBackendFactory` would redirect it.
		super(name, null, {...options, ...own}, (queue, bullOptions) => createRedisBackend(queue, bullOptions));
		this.on('error', noop);
	}

	/** BullMQ's object for a job that was taken with this token. */
	jobFrom(json: JobJson, jobId: string, token: string): Job {
		return Object.assign(this.createJob(json, jobId), {token});
	}

	/** Queues a schedule's first tick after a time. BullMQ's own way drops a refusal of that, and with it the schedule. */
	async queueFollowingTick({id, repeatJobKey, name, data, opts}: Job<unknown>, after: number): Promise<void> {
		const scheduler = await this.jobScheduler;
		const {repeat} = opts as {repeat: JobSchedulerRepeatOptions};
		const options = {...opts, prevMillis: after};
		await scheduler.upsertJobScheduler(repeatJobKey!, repeat, name, data, options, {override: false, producerId: id!});
	}
}
