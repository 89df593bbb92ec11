import assert from 'node:assert/strict';
import {ANY_EVENT, ChainEventEmitter, Executor, sleep} from 'chainbus';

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

	async 'sleepers, enqueued and cancelled'(count, atPeak) {
		const bus = new ChainEventEmitter({executor: new Executor({concurrency: 16})});
		let undone = 0;
		bus.work('event', [
			{name: 'reserve', func() {}, undo: () => undone++},
			sleep('wait', index => 86_400_000 + (index % 1000)),
		]);
		await Promise.all(times(count, index => bus.enqueue('event', index, {id: String(index)})));
		await bus.drain();
		await atPeak();
		await Promise.all(times(count, index => bus.cancel('event', String(index))));
		await bus.drain();
		assert.equal(undone, count);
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

/** Each makes a round, which calls `heard` once, on a bus that has `count` other things. Those must not make the round slower. */
export const bystanders = {
	'subscribing and unsubscribing, beside other names': {
		sizes: [10, 10_000],
		aim: 1.5,
		prepare(bus, count, heard) {
			const others = times(count, index => `other${index}`);
			bus.on(ANY_EVENT, (data, event, next) => next());
			for (const name of others) {
				bus.listen(name, () => {});
				bus.emit(name);
			}

			// A change must not cost the others their plans.
			return round => {
				const subscription = bus.listen('churning', heard);
				bus.emit('churning');
				subscription();
				bus.emit(others[round % count]);
			};
		},
	},

	'an event with a subscriber, beside subscribers that do not match': {
		sizes: [10, 1000],
		aim: 1.5,
		prepare(bus, count, heard) {
			times(count, index =>
				bus.subscribe(index % 2 === 0 ? `user:other${index}` : `other${index}:*`, {name: `other ${index}`, func() {}}),
			);
			bus.subscribe('user:*', {name: 'matching', func: heard});
			return () => bus.emit('user:signup');
		},
	},

	'an emit that only a pattern hears, beside disabled groups': {
		sizes: [10, 1000],
		aim: 1.5,
		prepare(bus, count, heard) {
			times(count, index => bus.group(`group${index}`).disable());
			bus.listen('user:*', heard);
			return () => bus.emit('user:signup');
		},
	},
};

/** Gives nanoseconds a round. */
export async function timeRounds(name, count) {
	const bus = new ChainEventEmitter();
	let calls = 0;
	const play = bystanders[name].prepare(bus, count, () => void calls++);
	const rounds = 100_000;
	const started = performance.now();
	for (let round = 0; round < rounds; round++) {
		play(round);
		if (round % 1000 === 999) {
			await bus.drain();
		}
	}

	assert.equal(calls, rounds);
	return ((performance.now() - started) * 1e6) / rounds;
}
