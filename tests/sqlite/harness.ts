import ava from 'ava';
import {ChainEventEmitter} from 'chainbus';
import {QueueExecutor, startWorker} from 'chainbus/sqlite';
import {readAddress} from 'source/sqlite/address.js';
import {SqliteDatabase} from 'source/sqlite/database.js';
import {recordingLogger} from '../helpers/index.js';
import {canTest} from '../helpers/stores.js';
import {newFolder, openDatabase} from './drivers.js';

export const test = canTest('sqlite') ? ava.serial : ava.serial.skip;

const double = bus => bus.work('double', {name: 'double', func: value => value * 2});

/** A file that does not exist yet, and the means to use it. All is closed when the test ends. */
export function place(t, define = double) {
	const folder = newFolder();
	t.teardown(folder.dispose);
	const file = folder.newFile();
	const address = {connection: file, queue: 'test'};
	function busWith(options) {
		const bus = new ChainEventEmitter(options);
		define(bus);
		return bus;
	}

	return {
		directory: folder.directory,
		file,
		address,
		/** The application's own connection. */
		open() {
			const application = openDatabase(file);
			t.teardown(() => application.close());
			return application;
		},
		/** What is beneath the job rules. */
		database() {
			const database = new SqliteDatabase({address: readAddress(file), migrate: true});
			t.teardown(() => database.close());
			return database;
		},
		producer(options = {}) {
			const log = recordingLogger();
			const executor = new QueueExecutor({...address, logger: log.logger, ...options});
			t.teardown(() => executor.close());
			return {...log, executor, bus: busWith({executor, logger: log.logger})};
		},
		async worker(options = {}) {
			const log = recordingLogger();
			const worker = await startWorker(busWith({logger: log.logger}), {...address, logger: log.logger, ...options});
			t.teardown(() => worker.close({timeout: 0}));
			return {...log, worker};
		},
	};
}
