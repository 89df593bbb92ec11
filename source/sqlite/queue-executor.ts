import type {Untyped} from '../common/untyped.js';
import {readExecutorOptions} from '../queue/options.js';
import {BaseQueueExecutor} from '../queue/producer/queue-executor.js';
import {readCron} from '../sql/cron.js';
import {ProducerLink} from '../sql/link.js';
import {OutboxProducerStore} from '../sql/outbox/producer-store.js';
import {readTransaction, SqliteAppender} from './appender.js';
import {SqliteDatabase} from './database.js';
import {sqliteDialect} from './dialect.js';
import {addressRules, type QueueExecutorOptions, readDatabaseOptions} from './options.js';

/**
Runs Work in any process of this machine, through tables in a SQLite file. Functions do not travel: a worker finds the Work by the event's name.
Given a bus's `Events` and `Messages`, it checks the names and the data of its calls.

@example
```
const executor = new QueueExecutor({connection: 'shop.db', queue: 'orders'});
const receipt = await createBus({executor}).emitAsync('order:placed', order, {id: order.id});
```
*/
export class QueueExecutor<Events = Untyped, Messages = Untyped> extends BaseQueueExecutor<Events, Messages> {
	/** Checks the options. It opens the file at the first use. */
	constructor(options: QueueExecutorOptions) {
		const place = readDatabaseOptions(options);
		const settings = readExecutorOptions(options, addressRules);
		const openStore = (): OutboxProducerStore => {
			const database = new SqliteDatabase(place);
			const link = new ProducerLink(database, settings);
			return new OutboxProducerStore(link, sqliteDialect(database.names), settings.keep, new SqliteAppender(place));
		};

		super(settings, openStore, readCron, transaction => readTransaction(transaction, place.address.file));
	}
}
