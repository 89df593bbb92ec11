import type {Untyped} from '../common/untyped.js';
import {readExecutorOptions} from '../queue/options.js';
import {BaseQueueExecutor} from '../queue/producer/queue-executor.js';
import {RedisProducerStore} from '../redis/producer-store.js';
import {readCron} from '../redis/repeat-strategy.js';
import {addressRules, defaultPrefix, type QueueExecutorOptions, readConnection} from './options.js';

/**
Runs Work on other machines, through BullMQ and Redis. Functions do not travel: a worker finds the Work by the event's
name.
Given a bus's `Events` and `Messages`, it checks the names and the data of its calls.

@example
```
const executor = new QueueExecutor({connection, queue: 'orders'});
const receipt = await createBus({executor}).emitAsync('order:placed', order, {id: order.id});
```
*/
export class QueueExecutor<Events = Untyped, Messages = Untyped> extends BaseQueueExecutor<Events, Messages> {
	/** Checks the options. It connects at the first use. */
	constructor(options: QueueExecutorOptions) {
		const address = readConnection(options);
		const settings = readExecutorOptions(options, addressRules);
		const {prefix = defaultPrefix} = options;
		super(settings, () => new RedisProducerStore({...settings, address, prefix}, settings.keep), readCron);
	}
}
