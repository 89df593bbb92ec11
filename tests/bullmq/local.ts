import {ChainEventEmitter} from 'chainbus';
import {QueueExecutor, startWorker} from 'chainbus/bullmq';
import {Redis} from 'ioredis';
import {recordingLogger} from '../helpers/index.js';
import {startProxy, startRedis} from './servers/index.js';

export {shop} from '../suite/harness/shop.js';
export {statusIs} from '../suite/harness/site-on-store.js';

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

/** How often Redis has run, or refused, a command. */
export async function commandCount(server, ...commands) {
	const stats = await server.call('INFO', 'commandstats');
	const counts = commands.flatMap(
		command => new RegExp(`cmdstat_${command}:calls=(\\d+).*rejected_calls=(\\d+)`).exec(stats)?.slice(1) ?? [],
	);
	return counts.reduce((sum, count) => sum + Number(count), 0);
}
