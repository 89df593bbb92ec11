import {ChainEventEmitter, Executor} from 'chainbus';
import {recordingLogger} from '../../helpers/index.js';

/*
A site is an application on one kind of executor. `define(bus)` gives each of its buses the Work. It has the `bus` and the
`executor` that a test submits to, and the `errors` and `warnings` of all its parts. With `isWorking: false` nothing runs until
`startWorking()`. The other options, such as `concurrency`, go to whatever runs the steps.
*/

export async function siteInProcess(t, define, {isWorking = true, ...options} = {}) {
	const {logger, errors, warnings} = recordingLogger();
	const executor = new Executor({logger, ...options});
	const bus = new ChainEventEmitter({executor, logger});
	define(bus);
	t.teardown(() => bus.destroy());
	if (!isWorking) {
		executor.pause();
	}

	return {isDurable: false, bus, executor, errors, warnings, startWorking: async () => executor.start()};
}

/** It can also start further producers and workers, for which `define` gets their `variant` too. */
export async function siteOnStore(store, t, define, {isWorking = true, ...workerOptions} = {}) {
	const {entry, connection, dispose} = await store.start();
	const {logger, errors, warnings} = recordingLogger();
	const address = {connection, queue: 'test', logger};
	const cleanups = [dispose];
	t.teardown(async () => {
		for (const cleanup of cleanups.reverse()) {
			await cleanup();
		}
	});

	function producer({variant, ...options} = {}) {
		const executor = new entry.QueueExecutor({...address, ...options});
		const bus = new ChainEventEmitter({executor, logger});
		define(bus, variant);
		cleanups.push(() => executor.close());
		return {bus, executor};
	}

	async function worker({variant, ...options} = {}) {
		const {bus, executor} = producer({variant, queue: options.queue ?? address.queue});
		const worker = await entry.startWorker(bus, {...address, concurrency: 10, ...workerOptions, ...options});
		cleanups.push(() => worker.close({timeout: 0}));
		return {bus, executor, worker};
	}

	if (isWorking) {
		await worker();
	}

	return {isDurable: true, ...producer(), errors, warnings, startWorking: worker, producer, worker};
}
