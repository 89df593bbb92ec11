// Prints the heap after collection, at the start of one scenario and after each fifth of it.
import assert from 'node:assert/strict';
import {getEventListeners} from 'node:events';
import {ANY_EVENT, ChainEventEmitter, Executor, receive} from 'chainbus';
import {settledHeap} from '../harness.js';

const batchSize = 1000;
const {signal} = new AbortController();
const logged = [];
const bus = new ChainEventEmitter({
	executor: new Executor({concurrency: 200}),
	logger: {error: message => logged.push(message)},
});
const counts = {};
const count = key => {
	counts[key] = (counts[key] ?? 0) + 1;
};

const never = () => new Promise(() => {});
const failure = new Error('planned');

const scenarios = {
	names() {
		bus.on('only:*', () => count('matched'));
		return index => {
			const subscription = bus.listen(`name${index}`, () => count('heard'));
			bus.emit(`name${index}`);
			subscription();
			bus.emit(`only:${index}`);
			bus.emit(`nobody${index}`);
		};
	},
	groups: () => index => {
		const group = bus.namespace(`group${index}`, {signal});
		group.listen('event', () => count('heard'));
		group.emit('event');
		group.disable();
		group.dispose();
	},
	waiters: () => index => {
		const waiting = bus.waitFor(`reply${index}`, {signal, timeout: 60_000});
		bus.emit(`reply${index}`, 'heard');
		return waiting.then(count);
	},
	soak() {
		bus.on(ANY_EVENT, async (data, event, next) => next());
		bus.after(ANY_EVENT, () => count('after'));
		bus.limit('retries', {key: index => index % 5000});
		bus.work('succeeds', {name: 'step', func: async () => {}});
		bus.work('retries', {
			name: 'step',
			retry: 1,
			func: (input, {attempt}) => (attempt === 1 ? Promise.reject(failure) : input),
		});
		bus.work('fails', [
			{name: 'first', func() {}, undo() {}},
			{name: 'second', func: () => Promise.reject(failure)},
		]);
		bus.work('hangs', {name: 'step', func: never});
		bus.subscribe('succeeds', {name: 'subscriber', func: () => count('subscribed')}, {key: ({data}) => data % 5000});
		bus.work('waits', [
			receive('message', {timeout: 60_000}),
			{name: 'step', func: (input, {emitAsync}) => emitAsync('child')},
		]);
		bus.listen('child', () => count('children'));
		return index => {
			const kind = index % 20;
			if (kind > 17) {
				const id = String(index);
				return bus
					.enqueue('waits', index, {id, state: {index}})
					.then(() => (kind === 18 ? bus.send('waits', id, 'message') : bus.cancel('waits', id)))
					.then(() => count('enqueued'));
			}

			const controller = kind === 0 ? new AbortController() : undefined;
			const outcome = bus.emitSettled(kind < 2 ? 'hangs' : ['succeeds', 'retries', 'fails'][kind % 3], index, {
				signal: controller?.signal ?? signal,
				timeout: kind === 1 ? 1 : undefined,
			});
			controller?.abort(failure);
			return outcome.then(({status}) => count(status));
		};
	},
};

const [operation, total] = [scenarios[process.argv[2]](), Number(process.argv[3])];
const heaps = [await settledHeap()];
for (let start = 0; start < total; start += batchSize) {
	await Promise.all(Array.from({length: batchSize}, (_, offset) => operation(start + offset)));
	await bus.drain();
	if ((start + batchSize) % (total / 5) === 0) {
		heaps.push(await settledHeap());
	}
}

assert.equal(counts.heard ?? counts.after - counts.children, total);
assert.deepEqual([getEventListeners(signal, 'abort'), logged], [[], []]);
console.log(JSON.stringify({heaps, counts}));
