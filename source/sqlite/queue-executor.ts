import {readExecutorOptions} from '../queue/options.js';
import {BaseQueueExecutor} from '../queue/producer/queue-executor.js';
import {readCron} from '../sql/cron.js';
import {ProducerLink} from '../sql/link.js';
import {SqlProducerStore} from '../sql/producer-store.js';
import {SqliteDatabase} from './database.js';
import {sqliteDialect} from './dialect.js';
import {addressRules, type QueueExecutorOptions, readDatabaseOptions} from './options.js';

/**
Runs Work in any process of this machine, through tables in a SQLite file. Functions do not travel: a worker finds the Work by the event's name.

@example
```
const executor = new QueueExecutor({connection: 'shop.db', queue: 'orders'});
const receipt = await createBus({executor}).emitAsync('order:placed', order, {id: order.id});
```
*/
export class QueueExecutor extends BaseQueueExecutor {
	/** Checks the options. It opens the file at the first use. */
	constructor(options: QueueExecutorOptions) {
		const place = readDatabaseOptions(options);
		const settings = readExecutorOptions(options, addressRules);
		const openStore = (): SqlProducerStore => {
			const database = new SqliteDatabase(place);
			return new SqlProducerStore(new ProducerLink(database, settings), sqliteDialect(database.names), settings.keep);
		};

		super(settings, openStore, readCron);
	}
}
