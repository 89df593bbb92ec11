import {expect, test} from '@jest/globals';
import {ChainEventEmitter, Executor} from 'chainbus';
import {map, pipeline} from 'chainbus/flow';

test('a typed bus runs Work behind a queue', async () => {
	const bus = new ChainEventEmitter<{count: string}, {count: number}>({executor: new Executor({concurrency: 1})});
	bus.work('count', {name: 'length', func: pipeline(map((text: string) => text.length))});
	const length: number = await bus.emitAsync('count', 'four');
	expect(length).toBe(4);

	// @ts-expect-error Shows that the types were found, and are not any.
	expect(bus.emit('unknown')).toBe(false);
});
