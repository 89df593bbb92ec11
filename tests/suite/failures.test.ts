import {gate, rejection, revokedProxy, throwing} from '../helpers/index.js';
import {onEveryExecutor, onEveryStore, shop, until, withoutWorkers} from './harness/index.js';

onEveryStore("a failure that no caller waits for goes to the worker's logger", async (t, start) => {
	const {producer, worker} = await start((bus, variant) => {
		bus.work('throws', {name: 'a', func: () => Promise.reject(new RangeError('refused'))});
		bus.work('returns', [
			{name: 'b', func: () => new EventTarget()},
			{name: 'after b', func() {}},
		]);
		if (variant !== 'old') {
			bus.work('unknown', {name: 'c', func() {}});
		}
	}, withoutWorkers);
	const {bus} = producer({wait: false});
	const {errors} = await worker({variant: 'old'});
	for (const event of ['throws', 'returns', 'unknown']) {
		await bus.emitAsync(event, 1, {id: 'x'});
	}

	await until(() => errors.length === 3);
	t.regex(errors[0].message, /job "x" of event "throws" failed at step "a"/);
	t.deepEqual(
		errors.map(({error}) => /refused|instance of EventTarget|no Work for event/.exec(error.message)[0]),
		['refused', 'instance of EventTarget', 'no Work for event'],
	);
});

onEveryStore('a failure is not logged if a caller gets it, and is if that caller has gone', async (t, start) => {
	const {define, broken, reached, open} = shop('reserve');
	const {bus, executor, producer, worker} = await start(define, withoutWorkers);
	const leaving = producer();
	const running = await worker({concurrency: 3});
	await bus.emitAsync('order', 1, {id: 'asked for', wait: false});
	const results = [
		bus.emitAsync('order', 1, {id: 'awaited'}),
		executor.result('order', 'asked for'),
		leaving.bus.emitAsync('order', 1, {id: 'gone'}),
	].map(rejection);
	await reached('reserve', 3);
	await leaving.executor.close();
	broken.add('reserve');
	open('reserve');
	await Promise.all(results);
	await running.worker.close();
	t.deepEqual(
		running.errors.map(({message}) => /job "(.+?)"/.exec(message)[1]),
		['gone'],
	);
});

onEveryStore('a field of an error that cannot be read costs it none of the others', async (t, start) => {
	const unreadable = {enumerable: true, get: throwing(new Error('consumed'))};
	const proxy = revokedProxy();
	const fields = {
		body: unreadable,
		response: {value: Object.defineProperty({status: 402}, 'body', unreadable)},
		proxy: {value: proxy},
	};
	const declined = () => Object.defineProperties(new TypeError('declined', {cause: 'no money'}), fields);
	const endless = () => Object.defineProperties(new Error('endless'), {left: {get: endless}, right: {get: endless}});
	const make = {
		declined,
		endless,
		plain: () => fields.response.value,
		nameless: () => Object.defineProperty(declined(), 'name', unreadable),
	};
	const raise = {name: 'raise', func: kind => Promise.reject(make[kind]())};
	const {bus} = await start(
		bus => {
			bus.work('thrown', raise);
			bus.work('handed on', {...raise, error: {name: 'note', func() {}}});
		},
		{concurrency: 1},
	);
	const errors = [
		await rejection(bus.emitAsync('thrown', 'declined')),
		await rejection(bus.emitAsync('thrown', 'nameless')),
		(await bus.emitAsync('handed on', 'declined')).error,
	];
	for (const error of errors) {
		t.true(error instanceof TypeError);
		t.like(error, {
			message: 'declined',
			cause: 'no money',
			body: '[unreadable]',
			response: {status: 402, body: '[unreadable]'},
			proxy: '[unreadable]',
		});
	}

	t.deepEqual(await rejection(bus.emitAsync('thrown', 'plain')), {status: 402, body: '[unreadable]'});
	await t.throwsAsync(bus.emitAsync('thrown', 'endless'), {message: 'endless'});
});

onEveryStore('a step that throws what cannot be read fails its job, and the worker goes on', async (t, start) => {
	const proxy = revokedProxy();
	const nameless = () => Object.defineProperty(new Error('odd'), 'name', {get: () => proxy.name});
	const {producer, worker} = await start(
		bus =>
			bus.work('throw', {
				name: 'a',
				undo() {},
				func(index) {
					throw [proxy, nameless(), Object.assign(nameless(), {body: 'x'.repeat(2000)})][index];
				},
			}),
		withoutWorkers,
	);
	const {bus} = producer({maxBytes: 1500});
	const first = await worker();
	await t.throwsAsync(bus.emitAsync('throw', 0), {message: /could not travel/});
	await t.throwsAsync(bus.emitAsync('throw', 1), {name: '[unreadable]', message: 'odd'});
	await t.throwsAsync(bus.emitAsync('throw', 2), {name: '[unreadable]', message: 'odd'});
	await first.worker.close();
});

onEveryExecutor(
	'a detached task goes on when its submission has completed, also among a thousand',
	async (t, start) => {
		const signals = [];
		const over = gate();
		const task = {name: 'task', detached: true, func: (input, {signal}) => signals.push(signal) && over.promise};
		const {bus} = await start(bus => bus.work('e', {name: 'a', func() {}, tasks: task}), {concurrency: 50});
		await Promise.all(Array.from({length: 1000}, () => bus.emitAsync('e')));
		t.deepEqual([signals.length, signals.filter(({aborted}) => aborted).length], [1000, 0]);
		over.open();
	},
);
