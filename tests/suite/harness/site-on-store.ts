import {ChainEventEmitter} from 'chainbus';
import {recordingLogger, until} from '../../helpers/index.js';
import {movableClock} from './clocks.js';
import {sharedLog} from './shared-log.js';
import {spawnWorker} from './spawn-worker.js';

export const statusIs = (executor, event, id, status) =>
	until(async () => (await executor.job(event, id))?.status === status);

/** Waits until a job has ended, or is delayed with nothing due. */
export const atRest = (executor, event, id) =>
	until(async () => {
		const job = await executor.job(event, id);
		return (
			job?.finishedAt !== undefined
			|| (job?.status === 'delayed' && !job.waitsFor.some(wait => wait.until?.getTime() <= Date.now()))
		);
	});

/** Waits until all jobs have ended. A listing can miss a job that changes its status meanwhile, so two have to agree. */
async function allEnded(executor) {
	let before;
	await until(async () => {
		const {jobs} = await executor.jobs({limit: 10_000});
		const ended = jobs.every(job => job.finishedAt !== undefined) ? jobs.length : undefined;
		const isSettled = ended !== undefined && ended === before;
		before = ended;
		return isSettled;
	});
}

const keptForPacing = 'select 1 from %rates union all select 1 from %jobs where collects is not null and starts = 0';

/** A logger with a record of its own, which also writes to the whole site's. */
function loggerWithin(siteLogger) {
	const {logger, errors, warnings} = recordingLogger();
	const toBoth =
		level =>
		(...parameters) => {
			logger[level](...parameters);
			siteLogger[level](...parameters);
		};

	return {logger: {error: toBoth('error'), warn: toBoth('warn')}, errors, warnings};
}

/**
Its queue is named `test`. Besides what every site has, it has these:

- `producer(options)` gives a further `bus` and `executor`, and `worker(options)` those and a `worker`, whose executor takes
  `executorOptions`. Each has `errors` and `warnings` of its own, and its `variant` goes to `define`.
- `proxy()`, and `refuse(refusal)`, which gives the function that ends the refusal: see troubles.ts.
- `pacingKept()`, which tells whether anything is stored for a rate or for a job that collects events.
- `storeId`, and on a SQL database `query(text)`, for the tests in tests/sql.
- `entry` and `address`, for a test that makes an executor or a worker itself.
- `spawnWorker(options)`, for a worker in a process that can be killed: see spawn-worker.ts. For that, `define` has to be
  the URL of a module that exports `define(bus, variant, {log, opened})`, and the site has `lines()`, `logged(line)`,
  `clearLog()` and `open(name)`: see shared-log.ts.
*/
export async function siteOnStore(store, server, t, define, {isWorking = true, hasClock = false, ...defaults} = {}) {
	const entry = await import(store.specifier);
	const address = {...(await server.newPlace()), queue: 'test'};
	const {logger, errors, warnings} = recordingLogger();
	const module = define instanceof URL ? define : undefined;
	const log = module && sharedLog(t);
	if (module) {
		({define} = await import(module.href));
	}

	const clock = hasClock ? movableClock(t, wakeWorkers) : {};
	const executorOfQueue = new Map();
	const cleanups = [];
	t.teardown(async () => {
		for (const cleanup of cleanups.reverse()) {
			await cleanup();
		}
	});

	async function wakeWorkers(offset) {
		await server.setClock?.(address, offset);
		await Promise.all([...executorOfQueue.values()].map(executor => store.wake(executor)));
	}

	function newExecutor(options) {
		const executor = new entry.QueueExecutor({...address, ...options});
		cleanups.push(() => executor.close());
		return executor;
	}

	function producer({variant, ...options} = {}) {
		const own = loggerWithin(logger);
		const executor = newExecutor({logger: own.logger, ...options});
		const bus = new ChainEventEmitter({executor, logger: own.logger});
		define(bus, variant, log?.forSteps);
		return {bus, executor, ...own};
	}

	const workerOptions = options => store.workerOptions({...address, concurrency: 10, ...defaults, ...options});

	async function worker({variant, executorOptions, ...options} = {}) {
		const {queue = address.queue} = options;
		if (hasClock && !executorOfQueue.has(queue)) {
			executorOfQueue.set(queue, newExecutor({queue, logger}));
		}

		const side = producer({variant, queue, ...executorOptions});
		const worker = await entry.startWorker(side.bus, workerOptions({logger: side.logger, ...options}));
		cleanups.push(() => worker.close({timeout: 0}));
		return {...side, worker};
	}

	if (isWorking) {
		await worker();
	}

	const {bus, executor} = producer();
	return {
		isDurable: true,
		bus,
		executor,
		errors,
		warnings,
		...clock,
		startWorking: worker,
		accepted: (event, id) => until(() => executor.job(event, id)),
		rest: (event, id) => atRest(executor, event, id),
		idle: () => allEnded(executor),
		keysFreed: () => until(async () => !(await server.keepsKeys(address))),
		pacingKept: async () => server.keepsPacing?.(address) ?? (await server.query(address, keptForPacing)).length > 0,
		entry,
		address,
		producer,
		worker,
		storeId: store.id,
		query: text => server.query(address, text),
		async proxy() {
			const proxy = await store.troubles.proxy(server.process);
			cleanups.unshift(() => proxy.dispose());
			return proxy;
		},
		async refuse({begin}) {
			// A store that needs tables has them after this.
			await executor.jobs();
			const end = await begin(server.process, address);
			let ending;
			const endOnce = async () => (ending ??= {done: end()}).done;
			t.teardown(endOnce);
			return endOnce;
		},
		...log?.forTest,
		spawnWorker: ({variant, ...options} = {}) =>
			spawnWorker(t, {
				specifier: store.specifier,
				module: module.href,
				directory: log.directory,
				variant,
				address: {...address, queue: options.queue ?? address.queue},
				options: workerOptions({lockDuration: 1000, stalledInterval: 200, ...options}),
			}),
	};
}
