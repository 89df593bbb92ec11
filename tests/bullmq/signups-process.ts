import {ChainEventEmitter} from 'chainbus';
import {QueueExecutor, startWorker} from 'chainbus/bullmq';
import {defineSignups} from './signups.js';

const {options, diesBeforeSeal} = JSON.parse(process.argv[2]);
const bus = new ChainEventEmitter({
	executor: new QueueExecutor({connection: options.connection, queue: options.queue}),
});
defineSignups(
	() => true,
	() => (diesBeforeSeal ? process.kill(process.pid, 'SIGKILL') : undefined),
)(bus);

process.once('disconnect', () => process.exit(1));
await startWorker(bus, options);
