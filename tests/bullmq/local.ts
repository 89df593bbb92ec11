import {ChainEventEmitter} from 'chainbus';
import {QueueExecutor, startWorker} from 'chainbus/bullmq';
import {Redis} from 'ioredis';
import {gate, recordingLogger} from '../helpers/index.js';
import {until} from './harness.js';
import {startProxy, startRedis} from './servers/index.js';

/**
Executors and workers in this process, on a server that the test may mistreat. All is closed when the test ends.
`define(bus, variant)` gives each of them its Work.
*/
export async function local(t, define, {server, connection, config} = {}) {
	server ??= await startRedis(config);
	const address = {connection: connection ?? server.connection, queue: 'test'};
	const cleanups = [() => server.dispose()];
	t.teardown(async () => {
		for (const cleanup of cleanups.reverse()) {
			await cleanup();
		}
	});

	function producer({variant, ...options} = {}) {
		const log = recordingLogger();
		const executor = new QueueExecutor({...address, logger: log.logger, ...options});
		const bus = new ChainEventEmitter({executor, logger: log.logger});
		define(bus, variant);
		cleanups.push(() => executor.close());
		return {executor, bus, ...log};
	}

	return {
		server,
		address,
		producer,
		/** Its bus has an executor too, for the events that its steps emit. */
		async worker({variant, executorOptions, ...options} = {}) {
			const {bus, ...log} = producer({
				variant,
				connection: options.connection ?? address.connection,
				...executorOptions,
			});
			const worker = await startWorker(bus, {...address, logger: log.logger, ...options});
			cleanups.push(() => worker.close({timeout: 0}));
			return {worker, bus, ...log};
		},
		client() {
			const client = new Redis({...server.connection}).on('error', () => {});
			cleanups.push(() => client.disconnect());
			return client;
		},
		async proxy(target = server) {
			const proxy = await startProxy(target);
			cleanups.splice(1, 0, () => proxy.dispose());
			return proxy;
		},
	};
}

/** An order of three steps, which writes what it does to `effects`. A step that is named in `held` waits for `open(name)`. */
export function shop(...held) {
	const effects = [];
	const keys = [];
	const gates = Object.fromEntries(held.map(name => [name, gate()]));
	const broken = new Set();
	const step = (name, undo) => ({
		name,
		async func(input, {key}) {
			effects.push(name);
			keys.push(key);
			await gates[name]?.promise;
			if (broken.has(name)) {
				throw new RangeError(`${name} is down`);
			}

			return name === 'ship' ? 'shipped' : undefined;
		},
		undo: undo && (() => void effects.push(undo)),
	});

	return {
		effects,
		keys,
		broken,
		open: name => gates[name].open(),
		reached: (name, times = 1) => until(() => effects.filter(effect => effect === name).length >= times),
		define(bus) {
			bus.work('order', [step('reserve', 'release'), step('charge', 'refund'), step('ship')]);
			bus.work('plain order', [step('reserve'), step('charge'), step('ship')]);
			bus.work('echo', {name: 'echo', func: input => void effects.push(input)});
		},
	};
}

/** How often Redis has run, or refused, a command. */
export async function commandCount(server, ...commands) {
	const stats = await server.call('INFO', 'commandstats');
	const counts = commands.flatMap(
		command => new RegExp(`cmdstat_${command}:calls=(\\d+).*rejected_calls=(\\d+)`).exec(stats)?.slice(1) ?? [],
	);
	return counts.reduce((sum, count) => sum + Number(count), 0);
}

export const statusIs = (executor, event, id, status) =>
	until(async () => (await executor.job(event, id))?.status === status);
