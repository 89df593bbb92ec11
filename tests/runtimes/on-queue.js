// Runs jobs on the store and the connection that its arguments name. It fails with an assertion, or prints `works`.
import assert from 'node:assert/strict';
import process from 'node:process';
import {ChainEventEmitter, sleep} from 'chainbus';

const [store, options] = [process.argv[2], JSON.parse(process.argv[3])];
const {migrate, QueueExecutor, startWorker} = await import(`chainbus/${store}`);
await migrate?.({connection: options.connection});

const executor = new QueueExecutor(options);
const bus = new ChainEventEmitter({executor});
const undone = [];
const {promise: heard, resolve: hear} = Promise.withResolvers();
bus.work('book', [
	{name: 'reserve', func: order => order, undo: ({seat}) => undone.push(seat)},
	sleep('pause', 10),
	{
		name: 'charge',
		func(order) {
			assert.ok(order.isPaid, 'declined');
			return order;
		},
	},
]);
bus.subscribe('book', {name: 'mail', func: ({result}) => hear(result.seat)});

const worker = await startWorker(bus, options);
const order = {seat: 1, isPaid: true, at: new Date(0), extras: new Map([['meal', 1n]])};
assert.deepEqual(await bus.emitAsync('book', order), order);
assert.equal(await heard, 1);
await assert.rejects(bus.emitAsync('book', {seat: 2, isPaid: false}), /declined/);
assert.deepEqual(undone, [2]);

await worker.close();
await executor.close();
console.log('works');
