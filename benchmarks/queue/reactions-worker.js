// Is told how many jobs to expect, and answers with the sum of their numbers once it has run them.
import {Queue, Worker} from 'bullmq';
import {QueueExecutor, startWorker} from 'chainbus/bullmq';
import {createBus, subscriberNames} from './reactions-bus.js';

const config = JSON.parse(process.argv[2]);
const {isBare, connection, queue} = config;
let [left, sum] = [0, 0];

function onJob(number) {
	sum += number;
	if (--left === 0) {
		process.send(sum);
	}
}

if (isBare) {
	const jobs = new Queue(queue, {connection});
	await new Worker(
		queue,
		async ({name, data}) => {
			if (name === 'create') {
				await jobs.addBulk(subscriberNames.map(name => ({name, data, opts: {removeOnComplete: {age: 3600}}})));
			}

			onJob(data.number);
		},
		{connection, concurrency: 50},
	).waitUntilReady();
} else {
	await startWorker(createBus(config, {onJob, executor: new QueueExecutor({connection, queue})}), {
		connection,
		queue,
		concurrency: 50,
	});
}

process.on('message', expected => {
	[left, sum] = [expected, 0];
	process.send('counting');
});
process.once('disconnect', () => process.exit());
process.send('ready');
