import {startWorker} from 'chainbus/bullmq';
import {createBus} from './bus.js';

const worker = await startWorker(createBus({onStep: (order, step) => process.send?.({order, step})}), {
	connection: process.env.REDIS_URL!,
	queue: 'orders',
	concurrency: 2,
	// Far shorter than the defaults, so that the example does not keep you waiting.
	lockDuration: 1000,
	stalledInterval: 250,
});

process.once('disconnect', () => void worker.close());
process.send?.('ready');
