import {Worker} from 'bullmq';
import {startWorker} from 'chainbus/bullmq';
import {createBus} from './bus.js';

const {isBare, connection, queue} = JSON.parse(process.argv[2]);
const worker = isBare
	? new Worker(queue, async ({data}) => ({count: data.count + 1}), {connection, concurrency: 50})
	: await startWorker(createBus(), {connection, queue, concurrency: 50});

process.once('disconnect', () => worker.close());
process.send('ready');
