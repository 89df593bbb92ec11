import {Queue} from 'bullmq';
import {waitFor} from '../servers/redis.js';
import {otherQueue, queue, storedId, subscribers} from './work.js';

/** Waits until neither service has anything to do, and no line of an order key is left. */
export function whenQuiet({redis}, patience) {
	const sets = [queue, otherQueue].flatMap(name =>
		['wait', 'prioritized', 'active', 'delayed', 'waiting-children', 'chainbus:lines'].map(
			set => `bull:${name}:${set}`,
		),
	);
	return waitFor('both services to be idle', async () => (await redis.master.call('EXISTS', ...sets)) === 0, patience);
}

/** Gives each record the jobs that Redis has for its subscribers. */
export async function readDeliveries({redis}, records) {
	for (const record of records) {
		record.deliveries = {};
	}

	for (const [name, subscriber] of Object.entries(subscribers)) {
		const jobs = new Queue(subscriber.queue, {connection: redis.master.connection});
		try {
			await Promise.all(
				records.map(async ({job, deliveries}) => {
					const stored = await jobs.getJob(storedId(`${name}/${job.id}`));
					deliveries[name] = stored && {hasSucceeded: Boolean(stored.returnvalue), timesTaken: stored.attemptsStarted};
				}),
			);
		} finally {
			await jobs.close();
		}
	}
}

export async function readKeys({redis: {master}}) {
	const names = await master.call('KEYS', '*:chainbus:*');
	return Promise.all(names.map(async name => ({name, expires: (await master.call('PTTL', name)) !== -1})));
}
