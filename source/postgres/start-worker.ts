import {check} from '../common/arguments.js';
import {aBus, readWorkerOptions, type WorkSource} from '../queue/options.js';
import {startWorkerOn} from '../queue/start-worker.js';
import type {QueueWorker} from '../queue/worker/queue-worker.js';
import {WorkerLink} from '../sql/link.js';
import {sqlWorkerRules} from '../sql/worker-options.js';
import {OutboxWorkerStore} from '../sql/outbox/worker-store.js';
import {PostgresDatabase} from './database.js';
import {postgresDialect} from './dialect.js';
import {addressRules, readDatabaseOptions, type StartWorkerOptions} from './options.js';

/**
Runs the Work of a bus's events and subscribers as jobs come from `QueueExecutor`s. Handlers do not run here.
While PostgreSQL is down, full or read-only it tells the logger and keeps trying, also at the start.
It rejects if no retry can help: PostgreSQL refuses its credentials or its statements, or the schema does not fit.

@example
```
const worker = await startWorker(createBus(), {connection: process.env.DATABASE_URL, queue: 'orders', concurrency: 50});
```
*/
export async function startWorker(bus: WorkSource, options: StartWorkerOptions): Promise<QueueWorker> {
	check('bus', bus, aBus);
	const place = readDatabaseOptions(options);
	const settings = readWorkerOptions(options, {...addressRules, ...sqlWorkerRules});
	const {pollInterval} = options;
	return startWorkerOn(bus, settings, () => {
		const database = new PostgresDatabase({...place, connectTimeout: settings.connectTimeout});
		return new OutboxWorkerStore(new WorkerLink(database, settings), postgresDialect(database.names), {
			...settings,
			pollInterval,
		});
	});
}
