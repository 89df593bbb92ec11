import {Worker} from 'bullmq';
import {startWorker} from 'chainbus/bullmq';
import {createBus, stepCounts} from './bus.js';

const {isBare, connection, queue} = JSON.parse(process.argv[2]);

/** Steps as BullMQ's own guide has them: the job's data is stored after each but the last. */
async function bareSteps(job) {
	let {count} = job.data;
	for (let step = 1; step < stepCounts[job.name]; step++) {
		await job.updateData({count: ++count, step});
	}

	return {count: count + 1};
}

const worker = isBare
	? new Worker(queue, bareSteps, {connection, concurrency: 50})
	: await startWorker(createBus(), {connection, queue, concurrency: 50});

process.once('disconnect', () => worker.close());
process.on('message', () => {
	globalThis.gc();
	process.send(process.memoryUsage().heapUsed);
});
process.send('ready');
