import type {Untyped} from '../common/untyped.js';
import {readExecutorOptions} from '../queue/options.js';
import {BaseQueueExecutor} from '../queue/producer/queue-executor.js';
import {readCron} from '../sql/cron.js';
import {ProducerLink} from '../sql/link.js';
import {OutboxProducerStore} from '../sql/outbox/producer-store.js';
import {PostgresDatabase} from './database.js';
import {postgresDialect} from './dialect.js';
import {addressRules, type QueueExecutorOptions, readDatabaseOptions} from './options.js';
import {PostgresAppender} from './transactions/appender.js';
import {readTransaction} from './transactions/caller-transaction.js';

/**
Runs Work on any machine, through tables in PostgreSQL. Functions do not travel: a worker finds the Work by the event's name.
Given a bus's `Events` and `Messages`, it checks the names and the data of its calls.

@example
```
const executor = new QueueExecutor({connection: process.env.DATABASE_URL, queue: 'orders'});
const receipt = await createBus({executor}).emitAsync('order:placed', order, {id: order.id});
```
*/
export class QueueExecutor<Events = Untyped, Messages = Untyped> extends BaseQueueExecutor<Events, Messages> {
	/** Checks the options. It connects at the first use. */
	constructor(options: QueueExecutorOptions) {
		const place = readDatabaseOptions(options);
		const settings = readExecutorOptions(options, addressRules);
		const openStore = (): OutboxProducerStore => {
			const database = new PostgresDatabase({...place, connectTimeout: settings.connectTimeout});
			const link = new ProducerLink(database, settings);
			return new OutboxProducerStore(link, postgresDialect(database.names), settings.keep, new PostgresAppender(link));
		};

		super(settings, openStore, readCron, readTransaction);
	}
}
