// A Cloudflare Worker whose bus is at module scope, and so is shared by concurrent requests.
import {ChainEventEmitter, Executor, receive} from 'chainbus';

const logged = [];
const bus = new ChainEventEmitter({logger: {error: text => logged.push(text), warn: text => logged.push(text)}});
const pause = milliseconds => new Promise(resolve => setTimeout(resolve, milliseconds));

async function until(isSo) {
	while (!isSo()) {
		await pause(1);
	}
}

let arrivals = 0;

/** Waits until three requests are here, so that they really overlap. Gives the caller's place among them, from 1. */
async function meet() {
	const arrival = ++arrivals;
	await until(() => arrivals >= Math.ceil(arrival / 3) * 3);
	return ((arrival - 1) % 3) + 1;
}

/** A step that needs its request to be alive, and gives how many of its kind were running. */
function countingStep() {
	let running = 0;
	return {
		name: 'count',
		async func() {
			const together = ++running;
			await pause(100);
			running--;
			return together;
		},
	};
}

// The request that came first ends first.
const answer = {name: 'answer', func: place => pause(place * 20).then(() => 1)};
const key = () => 'same';

bus.work('key', countingStep(), {key});
bus.work('concurrency', countingStep(), {executor: new Executor({concurrency: 1})});
bus.work('limit', countingStep());
bus.limit('limit', {concurrency: 1});
bus.work('limit-key', countingStep());
bus.limit('limit-key', {key});
bus.work('interval-cap', answer, {executor: new Executor({intervalCap: 1, interval: 100})});
bus.work('limit-rate', answer);
bus.limit('limit-rate', {intervalCap: 1, interval: 100});
bus.work('rate', {...answer, rate: {key: 'vendor', intervalCap: 1, interval: 100}});
bus.work('per-key', countingStep(), {key, perKey: 2});
bus.work('delay', answer);

// The step never ends, so its key is freed only by the grace, after its request has been answered.
bus.work('grace', {name: 'hang', timeout: 50, func: () => new Promise(() => {})});
bus.limit('grace', {key, grace: 100});

// The slot is taken when the message comes, and is freed as the sender's request ends.
const oneSlot = new Executor({concurrency: 1});
const reserved = new Set();
const undone = [];
bus.work('busy', {name: 'busy', func: () => pause(300)}, {executor: oneSlot});
bus.work(
	'order',
	[
		{name: 'reserve', func: id => reserved.add(id), undo: () => pause(20).then(() => undone.push('seat'))},
		receive('paid'),
		{name: 'ship', func: ({message}) => pause(50).then(() => message)},
	],
	{executor: oneSlot},
);

const debounced = [];
bus.listen('change', name => debounced.push(name), {debounce: 1000});

const collected = {};
bus.subscribe('burst', {name: 'latest', func: () => (collected.burst = (collected.burst ?? 0) + 1)}, {debounce: 1000});
bus.subscribe(
	'batch',
	{name: 'all', func: events => pause(1).then(() => (collected.batch = events.length))},
	{batch: {size: 3, wait: 60_000}},
);

// Here `crypto.getRandomValues` and `setTimeout` throw.
const startIds = [];
bus.subscribe('start', {name: 'note', func: (_input, {runId}) => startIds.push(runId)}, {key});
await Promise.all([bus.emitAsync('start'), bus.emitAsync('start')]);
await bus.drain();

let delayedUntil;
const routes = {
	emit: async event => bus.emitAsync(event, await meet()),
	async delay() {
		const place = await meet();
		delayedUntil ??= new Date(Date.now() + 200);
		return bus.emitAsync('delay', place, {delay: delayedUntil});
	},
	order: id => bus.emitAsync('order', id, {id}),
	async pay(id) {
		await until(() => reserved.has(id));
		await Promise.all([bus.emitAsync('busy'), bus.send('order', id, 'paid', 'shipped')]);
	},
	async cancel(id, context) {
		await until(() => reserved.has(id));
		await bus.cancel('order', id);
		context.waitUntil(bus.drain());
	},
	async change() {
		bus.emit('change', await meet());
		await bus.drain();
	},
	async collect(event) {
		await bus.emitAsync(event, await meet());
		await until(() => collected[event] !== undefined);
		await bus.drain();
		return collected[event];
	},
	state: () => ({startIds, undone, debounced, logged}),
};

export default {
	async fetch(request, _environment, context) {
		const [, route, argument] = new URL(request.url).pathname.split('/');
		try {
			return Response.json((await routes[route](argument, context)) ?? null);
		} catch (error) {
			return Response.json(error.name);
		}
	},
};
