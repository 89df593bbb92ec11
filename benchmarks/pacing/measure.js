// One scenario on one store, with the producer and the worker in this process.
import {setImmediate as nextTurn, setTimeout as pause} from 'node:timers/promises';
import {ChainEventEmitter} from 'chainbus';
import {median} from '../harness.js';
import {counters} from '../loops/traffic.js';

const [specifier, place, scenario, given] = process.argv.slice(2);
const count = Number(given);
const address = {...JSON.parse(place), queue: 'bench', connectTimeout: 60_000};
const traffic = counters[specifier]();
const {QueueExecutor, startWorker} = await import(specifier);
const executor = new QueueExecutor(address);
const bus = new ChainEventEmitter({executor});
const event = {product: 'socks', price: 12, tags: ['wool', 'red']};

async function inGroups(total, action) {
	for (let first = 0; first < total; first += 500) {
		await Promise.all(Array.from({length: Math.min(500, total - first)}, (_, index) => action(first + index)));
	}
}

function countdown(total) {
	let left = total;
	let resolve;
	const done = new Promise(given => {
		resolve = given;
	});
	return {done, tick: () => void (--left === 0 && resolve())};
}

/** Milliseconds for each key, from the first of its three events until its subscriber has run. */
async function collect(options) {
	const {done, tick} = countdown(count);
	bus.subscribe('e', {name: 's', func: tick}, {key: ({data}) => data, ...options});
	await executor.jobs();
	const start = performance.now();
	await inGroups(3 * count, index => bus.emitAsync('e', index % count));
	await startWorker(bus, {...address, concurrency: 50});
	await done;
	return (performance.now() - start) / count;
}

/** Events a second, sent a thousand in each turn of the event loop, and never more than 5,000 ahead of the listener. */
async function broadcast(send, listen) {
	let heard = 0;
	listen(() => void heard++);
	const start = performance.now();
	for (let sent = 0; heard < count; await nextTurn()) {
		for (const end = Math.min(sent + 1000, heard + 5000, count); sent < end; sent++) {
			send(event);
		}
	}

	return (count / (performance.now() - start)) * 1000;
}

const scenarios = {
	/** The median of the milliseconds until a quiet tenant's job starts, while another's jobs of 20 ms each are running. */
	async fairness() {
		let started;
		bus.work(
			'e',
			{name: 'work', func: tenant => (tenant === 'quiet' ? started() : pause(20))},
			{key: tenant => tenant, perKey: 3},
		);
		await inGroups(count, () => bus.enqueue('e', 'busy'));
		await startWorker(bus, {...address, concurrency: 10});
		const waits = [];
		for (let sample = 0; sample < 200; sample++) {
			await pause(7);
			const {done, tick} = countdown(1);
			const start = performance.now();
			started = tick;
			await Promise.all([done.then(() => waits.push(performance.now() - start)), bus.enqueue('e', 'quiet')]);
		}

		return median(waits.slice(50));
	},

	/** The share of the rate that is used from the first start to the last window, and the store's commands for each job. */
	async rate() {
		const [intervalCap, interval] = [count / 40, 1000];
		const {done, tick} = countdown(count);
		const starts = [];
		bus.work('e', {
			name: 'call',
			rate: {key: 'vendor', intervalCap, interval},
			func: () => starts.push(performance.now()) && tick(),
		});
		await inGroups(count, () => bus.enqueue('e'));
		await startWorker(bus, {...address, concurrency: 50});
		await done;
		if (starts.some((time, index) => starts[index + intervalCap] - time < interval)) {
			throw new Error('The rate was passed');
		}

		return {
			used: ((count / intervalCap - 1) * interval) / (starts.at(-intervalCap) - starts[0]),
			calls: traffic().commands / count,
		};
	},

	debounce: () => collect({debounce: 0}),
	batch: () => collect({batch: {size: 3, wait: 600_000}}),

	async channel() {
		const other = new ChainEventEmitter();
		other.from(await new QueueExecutor(address).channel('live'), 'e');
		bus.pipe(await executor.channel('live'), 'e');
		return broadcast(
			data => bus.emit('e', data),
			hear => other.listen('e', hear),
		);
	},

	async bareChannel() {
		const {Redis} = await import('ioredis');
		const [publisher, subscriber] = [new Redis(address.connection), new Redis(address.connection)];
		await Promise.all([publisher.ping(), subscriber.subscribe('live')]);
		return broadcast(
			data => publisher.publish('live', JSON.stringify(data)),
			hear => subscriber.on('message', (name, text) => hear(JSON.parse(text))),
		);
	},
};

const result = await scenarios[scenario]();
process.stdout.write(JSON.stringify(result), () => process.exit(0));
