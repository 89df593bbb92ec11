import {openLedger} from './ledger.js';
import {createBus, createOtherBus, otherQueue, queue} from './work.js';

const {directory, name, entry, options} = JSON.parse(process.argv[2]);
const {QueueExecutor, startWorker, transactional} = await import(entry);
const ledger = openLedger(directory, name);

process.once('disconnect', () => process.exit(1));

// Each process works for both services, so that a worker's fault strikes both.
const workers = await Promise.all([
	startWorker(createBus(ledger, new QueueExecutor({connection: options.connection, queue}), transactional), {
		...options,
		logger: ledger.logger,
	}),
	startWorker(createOtherBus(ledger), {...options, queue: otherQueue, from: [queue], logger: ledger.logger}),
]);

process.once('message', async () => {
	await Promise.all(workers.map(worker => worker.close()));
	process.channel.unref();
});
process.send('ready');
