import assert from 'node:assert/strict';
import {ANY_EVENT, ChainEventEmitter, Executor} from 'chainbus';

const times = (count, create) => Array.from({length: count}, (_, index) => create(index));

/** Each builds something of `count` items, awaits `atPeak()` while all of them exist, and checks that all of them ran. */
export const scenarios = {
	async 'handlers on one event, added, run and removed by function'(count, atPeak) {
		const bus = new ChainEventEmitter();
		let calls = 0;
		const handlers = times(count, () => (data, event, next) => {
			calls++;
			next();
		});
		for (const [index, handler] of handlers.entries()) {
			bus.on('event', handler, {priority: index % 7});
		}

		await atPeak();
		await bus.emitAsync('event');
		for (const handler of handlers) {
			bus.off('event', handler);
		}

		assert.deepEqual([calls, bus.listenerCount()], [count, 0]);
	},

	async 'event names, added, emitted and removed'(count, atPeak) {
		const bus = new ChainEventEmitter();
		let calls = 0;
		const subscriptions = times(count, index => bus.listen(`event${index}`, () => calls++));
		times(count, index => bus.emit(`event${index}`));
		await atPeak();
		for (const subscription of subscriptions) {
			subscription();
		}

		assert.deepEqual([calls, bus.listenerCount()], [count, 0]);
	},

	async 'overlapping runs on one signal'(count, atPeak) {
		const bus = new ChainEventEmitter();
		const {signal} = new AbortController();
		let open;
		const gate = new Promise(resolve => {
			open = resolve;
		});
		bus.on('event', (data, event, next) => gate.then(next));
		const results = times(count, index => bus.emitAsync('event', index, {signal}));
		await atPeak();
		open();
		assert.equal((await Promise.all(results)).at(-1), count - 1);
	},

	async 'queued submissions with mixed priorities'(count, atPeak) {
		const executor = new Executor({concurrency: 16});
		const work = {name: 'step', func: async input => input};
		executor.pause();
		const results = times(count, index => executor.submit(work, index, {priority: (index * 7919) % 1000}));
		await atPeak();
		executor.start();
		assert.equal((await Promise.all(results)).at(-1), count - 1);
	},

	async 'linked steps'(count, atPeak) {
		const func = async input => input + 1;
		let work = {name: 'last', func: input => atPeak().then(() => input + 1)};
		for (let index = 1; index < count; index++) {
			work = {name: 'step', func, next: work};
		}

		assert.equal(await new Executor().submit(work, 0), count);
	},
};

/** Subscribes, emits and unsubscribes one name, and emits one of the others, whose plans a change must not cost. Gives nanoseconds a round. */
export function churn(otherCount) {
	const bus = new ChainEventEmitter();
	const others = times(otherCount, index => `other${index}`);
	let calls = 0;
	bus.on(ANY_EVENT, (data, event, next) => next());
	for (const name of others) {
		bus.listen(name, () => {});
		bus.emit(name);
	}

	const rounds = 200_000;
	const started = performance.now();
	for (let round = 0; round < rounds; round++) {
		const subscription = bus.listen('churning', () => calls++);
		bus.emit('churning');
		subscription();
		bus.emit(others[round % otherCount]);
	}

	assert.equal(calls, rounds);
	return (performance.now() - started) * 1e6 / rounds;
}
