import assert from 'node:assert/strict';
import {test} from 'node:test';
import {setImmediate} from 'node:timers/promises';
import {ChainEventEmitter} from 'chainbus';
import EventEmitter2 from 'eventemitter2';

for (const wildcard of [false, true]) {
	for (const name of ['order.paid', 'order.*']) {
		test(`emit and emitAsync reach ${name} once, with wildcard: ${wildcard}`, async () => {
			const eventEmitter = new EventEmitter2({wildcard});
			const bus = new ChainEventEmitter({eventEmitter});
			const heard = [];
			bus.listen(name, async (data, event) => {
				await setImmediate();
				heard.push(`${event} ${data}`);
			});

			await eventEmitter.emitAsync('order.paid', 1);
			assert.deepEqual(heard, ['order.paid 1']);
			eventEmitter.emit('order.paid', 2);
			await bus.drain();
			assert.deepEqual(heard, ['order.paid 1', 'order.paid 2']);
		});
	}
}
