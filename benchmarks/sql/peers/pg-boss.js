import {PgBoss} from 'pg-boss';

const queue = 'bench';
let wakeWorker;

async function start({connection, connections}) {
	const boss = new PgBoss({connectionString: connection, max: connections, schedule: false});
	await boss.start();
	await boss.createQueue(queue);
	return boss;
}

/** It fetches and completes in batches, with no pause while they are full. Its option `notify` would slow `send` down. */
export async function startWorker(options, step) {
	const boss = await start(options);
	const settings = {batchSize: options.inFlight, burstWhenBatchFull: true, pollingIntervalSeconds: 0.5};
	const id = await boss.work(queue, settings, async jobs => {
		await Promise.all(jobs.map(({data}) => step(data)));
	});
	wakeWorker = () => boss.notifyWorker(id);
	return {close: () => boss.stop()};
}

export async function startSubmitter(options) {
	const boss = await start(options);
	const finished = `select count(*)::int from pgboss.job where state = 'completed'`;
	return {
		submit: data => boss.send(queue, data),
		/** So that the last jobs do not wait for a poll. */
		afterLast: () => wakeWorker(),
		countFinished: async () => (await boss.getDb().executeSql(finished)).rows[0].count,
		close: () => boss.stop(),
	};
}
