import {Logger, makeWorkerUtils, run} from 'graphile-worker';

const logger = new Logger(() => (level, message) => level === 'error' && console.error(message));

/** Its batches raise its rate and delay a job that comes alone, so it has them only where the rate is measured. */
export async function startWorker({connection, connections, inFlight}, step) {
	const batches = {localQueue: {size: 5 * inFlight}, completeJobBatchDelay: 0, failJobBatchDelay: 0};
	const runner = await run({
		taskList: {
			async job(data) {
				await step(data);
			},
		},
		crontab: '',
		noHandleSignals: true,
		logger,
		preset: {
			worker: {
				connectionString: connection,
				maxPoolSize: connections,
				concurrentJobs: inFlight,
				...(inFlight > 1 && batches),
			},
		},
	});
	return {close: () => runner.stop()};
}

export async function startSubmitter({connection, connections}) {
	const utilities = await makeWorkerUtils({connectionString: connection, maxPoolSize: connections, logger});
	const stored = 'select count(*)::int from graphile_worker.jobs';
	let added = 0;
	return {
		async submit(data) {
			await utilities.addJob('job', data);
			added++;
		},
		async submitMany(list) {
			await utilities.addJobs(list.map(payload => ({identifier: 'job', payload})));
			added += list.length;
		},
		/** It deletes a job that has succeeded. */
		countFinished: async () => added - (await utilities.withPgClient(client => client.query(stored))).rows[0].count,
		close: () => utilities.release(),
	};
}
