import {format} from 'node:util';
import test from 'ava';
import {ChainEventEmitter, parallel} from 'chainbus';
import {fakeClock, flush, gate, never, rejection, setup, throwing} from '../helpers/index.js';

const refuses = {name: 'charge', func: throwing('refused')};
const fallback = {name: 'fallback', func: () => 'recovered'};
const slowUndo = {
	name: 'nested',
	func() {},
	undo: () =>
		new Promise(resolve => {
			setTimeout(resolve, 500);
		}),
};

const overtaken = {
	'a backoff': {...refuses, retry: 3, retryDelay: 500},
	'a retryIf': {...refuses, retry: 3, retryIf: never},
	'the delay of its error Work': {...refuses, error: {...fallback, initialDelay: 500}},
	'the undos before its error Work': {
		name: 'charge',
		func: (input, {submit}) => submit(slowUndo).then(refuses.func),
		error: fallback,
	},
	'the undos after it': [slowUndo, refuses],
	'a backoff in a task': {...fallback, tasks: {...refuses, retry: 1, retryDelay: 500}},
	'a backoff in a branch': parallel('both', [{...refuses, retry: 1, retryDelay: 500}]),
	'a backoff in nested Work': {
		name: 'outer',
		func: (input, {submit}) => submit({...refuses, retry: 1, retryDelay: 500}),
	},
};

for (const [where, work] of Object.entries(overtaken)) {
	test.serial(`a step's failure is logged once when a timeout comes during ${where}`, async t => {
		const clock = fakeClock(t);
		const {bus, errors} = setup();
		bus.work('e', work);
		const result = rejection(bus.emitAsync('e', 1, {timeout: 20}));
		await clock.runAllAsync();
		t.is((await result).name, 'TimeoutError');
		t.deepEqual(
			errors.map(({error}) => error),
			['refused'],
		);
		t.regex(errors[0].message, /step "charge".* failed.*: refused/);
	});
}

test('a failure that a retry or error Work took up is not logged', async t => {
	const {bus, errors} = setup();
	const controller = new AbortController();
	bus.work('e', [
		{...refuses, retry: 2, error: fallback},
		{name: 'hangs', func: never},
	]);
	const result = rejection(bus.emitAsync('e', 1, {signal: controller.signal}));
	await flush();
	controller.abort();
	await result;
	t.deepEqual(errors, []);
});

test('the failure of a child or of nested Work is logged if nobody awaits it, however late they do', async t => {
	const {bus, logged} = setup();
	const late = gate();
	bus.listen('fails', data => Promise.reject(data));
	bus.listen('fails late', () => late.promise);
	bus.listen('e', async (data, event, run) => {
		run.emitAsync('fails', 'ignored');
		run.emitAsync('fails late');
		const awaited = run.emitAsync('fails', 'awaited');
		await flush();
		await awaited.catch(() => {});
	});
	bus.work('e', {
		name: 'outer',
		async func(input, {submit}) {
			submit(refuses);
			await flush();
		},
	});
	await bus.emitAsync('e');
	late.fail('after the run');
	await bus.drain();
	await flush();
	t.deepEqual(logged().sort(), ['after the run', 'ignored', 'refused']);
});

test("a logger that drops further arguments still gets the error's words", t => {
	const lines = [];
	const bus = new ChainEventEmitter({logger: {error: message => lines.push(message)}});
	bus.listen('e', function charge(error) {
		throw error;
	});
	const unreadable = {
		get message() {
			throw new Error('unreadable');
		},
	};
	for (const error of [new Error('card declined'), 'card declined', 404, unreadable]) {
		bus.emit('e', error);
	}

	t.deepEqual(
		lines,
		[': card declined', ': card declined', '', ''].map(end => `chainbus: listener "charge" of event "e" failed${end}`),
	);
});

test.serial("the console does not read an error's message as a format", t => {
	const {error} = console;
	let printed;
	console.error = (...parameters) => {
		printed = format(...parameters);
	};

	t.teardown(() => {
		console.error = error;
	});
	const bus = new ChainEventEmitter();
	bus.listen('e', throwing(new Error('10%discount')));
	bus.emit('e');
	t.regex(printed, /failed: 10%discount Error: 10%discount\n/);
});
