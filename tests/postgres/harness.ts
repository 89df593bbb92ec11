import ava from 'ava';
import {ChainEventEmitter} from 'chainbus';
import {QueueExecutor, startWorker} from 'chainbus/postgres';
import {readAddress} from 'source/postgres/address.js';
import {PostgresDatabase} from 'source/postgres/database.js';
import {recordingLogger} from '../helpers/index.js';
import {canTest} from '../helpers/stores.js';
import {startPostgres, startProxy} from './servers/index.js';

export const test = canTest('postgres') ? ava.serial : ava.serial.skip;

let shared;
let schemas = 0;
ava.after.always(() => shared?.dispose());

const double = bus => bus.work('double', {name: 'double', func: value => value * 2});

/**
A schema of its own on the server of this test file, and the means to use it. All is closed when the test ends.
`producer` and `worker` take the options of their entry, and `define(bus)` gives their buses the Work.
*/
export async function place(t, define = double) {
	shared ??= await startPostgres();
	const server = shared;
	const address = {connection: server.url, schema: `place_${++schemas}`, queue: 'test'};
	return {
		server,
		address,
		schema: address.schema,
		async proxy() {
			const proxy = await startProxy(server);
			t.teardown(() => proxy.dispose());
			return proxy;
		},
		/** What is beneath the job rules. */
		database({connection = server.url, ...options} = {}) {
			const settings = {schema: address.schema, migrate: true, connectTimeout: 30_000, ...options};
			const database = new PostgresDatabase({...settings, address: readAddress(connection)});
			t.teardown(() => database.close());
			return database;
		},
		producer(options = {}) {
			const log = recordingLogger();
			const executor = new QueueExecutor({...address, logger: log.logger, ...options});
			t.teardown(() => executor.close());
			const bus = new ChainEventEmitter({executor, logger: log.logger});
			define(bus);
			return {...log, executor, bus};
		},
		async worker(options = {}) {
			const log = recordingLogger();
			const bus = new ChainEventEmitter({logger: log.logger});
			define(bus);
			const worker = await startWorker(bus, {...address, logger: log.logger, ...options});
			t.teardown(() => worker.close({timeout: 0}));
			return {...log, worker};
		},
	};
}
