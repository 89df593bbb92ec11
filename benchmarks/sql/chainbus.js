import {ChainEventEmitter} from 'chainbus';
import {openTables} from './tables.js';

export const queue = 'bench';

function createBus({steps}, func, executor) {
	const bus = new ChainEventEmitter({executor});
	bus.work(
		'job',
		Array.from({length: steps}, (_, index) => ({name: `step ${index}`, func})),
	);
	return bus;
}

export async function startWorker(options, step) {
	const {store, connection, inFlight} = options;
	const entry = await import(`chainbus/${store}`);
	return entry.startWorker(createBus(options, step), {connection, queue, concurrency: inFlight});
}

export async function startSubmitter(options) {
	const {QueueExecutor} = await import(`chainbus/${options.store}`);
	const executor = new QueueExecutor({connection: options.connection, queue});
	const bus = createBus(options, () => Promise.reject(new Error('A step ran outside the worker')), executor);
	const tables = await openTables(options);
	const [{last}] = await tables.query('select coalesce(max(id), 0) as last from %jobs');
	const finished = `select count(*) as count from %jobs where id > ${last} and state = 'completed'`;
	return {
		call: data => bus.emitAsync('job', data),
		submit: data => bus.enqueue('job', data),
		async submitInTransaction(data) {
			await tables.query('begin');
			await bus.enqueue('job', data, {transaction: tables.client});
			await tables.query('commit');
		},
		countFinished: async () => Number((await tables.query(finished))[0].count),
		close: () => Promise.all([executor.close(), tables.close()]),
	};
}
