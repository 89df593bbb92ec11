import * as assert from 'node:assert/strict';
import {ChainEventEmitter} from 'chainbus';
import {map, pipeline} from 'chainbus/flow';

const bus = new ChainEventEmitter<{count: string}, {count: number}>();
bus.work('count', {name: 'length', func: pipeline(map((text: string) => text.length))});

// @ts-expect-error Shows that the types were found, and are not any.
assert.equal(bus.emit('unknown'), false);

process.exitCode = 1;
bus.emitAsync('count', 'four').then(length => {
	assert.equal(length, 4);
	process.exitCode = 0;
});
