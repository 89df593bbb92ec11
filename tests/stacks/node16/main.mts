import assert from 'node:assert/strict';
import {ChainEventEmitter} from 'chainbus';
import {bus} from './counter.js';

// A bus from a CommonJS file is, to the compiler and to Node, of the class that an ES module imports.
const same: ChainEventEmitter<{count: string}, {count: number}> = bus;
assert.ok(same instanceof ChainEventEmitter);
assert.equal(await same.emitAsync('count', 'four'), 4);
