import {inspect} from 'node:util';
import {context, propagation, SpanStatusCode, trace} from '@opentelemetry/api';
import {BasicTracerProvider} from '@opentelemetry/sdk-trace-base';
import test from 'ava';
import {Executor, parallel, sleep} from 'chainbus';
import {instrument} from 'chainbus/otel';
import {flush, gate, isCollected, never, revokedProxy, setup, throwing} from '../helpers/index.js';
import {sdk} from './sdk.js';

function traced(options, busOptions) {
	const [otel, parts] = [sdk(), setup(busOptions)];
	return {...otel, ...parts, subscription: instrument(parts.bus, {...otel.providers, ...options})};
}

test("a span that the user's code opens is a child of that handler's, attempt's or undo's", async t => {
	const {bus, inSpan, paths} = traced();
	const opening = name => () => flush().then(() => inSpan(name));
	bus.before('a', opening('1'), {id: 'check'});
	bus.on('a', (data, event, next) => opening('2')().then(() => next()), {id: 'auth'});
	bus.listen('a', opening('3'), {id: 'hear'});
	bus.work('a', [
		{name: 'one', func: opening('4'), undo: opening('5')},
		parallel('all', [{name: 'two', func: throwing(new Error('no'))}]),
	]);
	bus.onError('a', opening('6'), {id: 'report'});
	bus.after('a', opening('7'), {id: 'audit'});
	await inSpan('request', () => bus.emitSettled('a'));
	t.deepEqual(
		paths().filter(path => /\d$|two$/.test(path)),
		[
			'after hook audit > 7',
			'before hook check > 1',
			'error handler report > 6',
			'handler auth > 2',
			'listener hear > 3',
			'work a > step all > step two',
			'work a > step one > 4',
			'work a > undo one > 5',
		].map(path => `request > run a > ${path}`),
	);
});

test('one trace follows an event through a queue in process, a sleep, child runs and subscribers', async t => {
	const {bus, inSpan, paths} = traced({}, {executor: new Executor({concurrency: 1})});
	bus.work('a', [sleep('rest', 2), {name: 'ask', func: (input, {emitAsync}) => emitAsync('b')}]);
	bus.listen('b', () => {}, {id: 'hear'});
	bus.subscribe('a', {name: 'tell', func() {}});
	await Promise.all(['x', 'y'].map(name => inSpan(name, () => bus.emitAsync('a'))));
	await bus.drain();
	t.deepEqual(
		paths().filter(path => /(hear|rest|step tell)$/.test(path)),
		['x', 'y'].flatMap(name => [
			`${name} > run a > subscriber tell > step tell`,
			`${name} > run a > work a > sleep rest`,
			`${name} > run a > work a > step ask > run b > listener hear`,
		]),
	);
});

test('what next() starts stays in a span that a handler opened, and keeps its baggage', async t => {
	const {bus, inSpan, paths, pass} = traced();
	bus.on(
		'a',
		(data, event, next) =>
			context.with(
				propagation.setBaggage(context.active(), propagation.createBaggage({tenant: {value: 'acme'}})),
				next,
			),
		{id: 'tenant'},
	);
	bus.on('a', (data, event, next) => inSpan('transaction', next), {id: 'begin'});
	bus.on('a', pass(), {id: 'inner'});
	bus.work('a', {name: 'read', func: () => propagation.getActiveBaggage().getEntry('tenant').value});
	t.is(await bus.emitAsync('a'), 'acme');
	t.deepEqual(
		paths().filter(path => /(tenant|inner|read)$/.test(path)),
		[
			'run a > handler begin > transaction > handler inner',
			'run a > handler begin > transaction > work a > step read',
			'run a > handler tenant',
		],
	);
});

test('a next() that is called in a foreign context goes on in its own run', async t => {
	const {bus, inSpan, paths} = traced();
	let goOn;
	bus.on('a', (data, event, next) => void (goOn = next), {callback: true, id: 'hold'});
	bus.listen('a', () => {}, {id: 'hear'});
	bus.emit('a');
	await inSpan('other', () => goOn());
	t.true(paths().includes('run a > listener hear'));
});

test('an error is recorded where it began, and marks the spans that it failed', async t => {
	const {bus, spans} = traced();
	bus.work('a', {name: 'charge', retry: 1, func: throwing(new RangeError('declined'))});
	const {run} = await bus.emitSettled('a');
	t.deepEqual(
		spans().map(({name, events}) => [name, events.length]),
		[
			['step charge', 1],
			['step charge', 1],
			['work a', 0],
			['run a', 0],
		],
	);
	t.true(spans().every(({status}) => status.code === SpanStatusCode.ERROR && status.message === 'declined'));
	const shared = {
		'chainbus.event': 'a',
		'chainbus.run.id': run.id,
		'chainbus.status': 'failed',
		'error.type': 'RangeError',
	};
	t.deepEqual(spans()[1].attributes, {...shared, 'chainbus.step': 'charge', 'chainbus.attempt': 2});
	t.deepEqual(spans()[3].attributes, {...shared, 'chainbus.source': 'charge'});
	t.regex(spans()[0].events[0].attributes['exception.stacktrace'], /otel\.test/);
});

test('a timeout ends the spans of code that never does', async t => {
	const {bus, spans} = traced();
	bus.on('a', never, {id: 'stuck'});
	bus.work('b', {name: 'stuck', func: never, timeout: 1});
	await bus.emitSettled('a', 1, {timeout: 1});
	await bus.emitSettled('b');
	t.deepEqual(
		spans().map(({name, attributes}) => `${name} ${attributes['chainbus.status']} ${attributes['error.type']}`),
		['handler stuck aborted', 'run a aborted', 'step stuck failed', 'work b failed', 'run b failed'].map(
			line => `${line} TimeoutError`,
		),
	);
});

test('no payload is recorded, not even one that is thrown', async t => {
	const {bus, spans, points} = traced();
	bus.listen('a', data => data);
	bus.work('a', [
		{name: 'one', func: data => data, undo: data => Promise.reject(data.card)},
		{name: 'two', func: data => Promise.reject(data)},
	]);
	await bus.emitSettled('a', {card: 'secret', message: 'secret'}, {state: {user: 'secret'}, id: 'secret'});
	t.is(spans().length, 6);
	t.notRegex(
		inspect(
			[
				spans().map(({name, attributes, events, status}) => [name, attributes, events, status]),
				await points('chainbus.run.duration'),
			],
			{depth: 9},
		),
		/secret/,
	);
});

test('a function that is passed over has no span, and a pipe keeps the trace whole', async t => {
	const {bus, paths, providers} = traced();
	const other = setup().bus;
	instrument(other, providers);
	other.listen('a', () => {}, {id: 'hear'});
	bus.on('a', never, {id: 'unwanted', when: () => false});
	bus.pipe(other, 'a');
	await bus.emitAsync('a');
	t.notRegex(paths().join('\n'), /unwanted|\?/);
	t.regex(paths().at(-1), /^run a > .*run a > listener hear$/);
});

test('handlers can go without spans, and events can be given fewer names', async t => {
	const {bus, inSpan, paths} = traced({handlers: false, nameOf: event => event.replace(/\d+/, '*')});
	bus.on('user:*', () => inSpan('query'));
	await bus.emitAsync('user:42');
	t.deepEqual(paths(), ['run user:*', 'run user:* > query']);
});

test('metrics give durations by outcome, the runs under way and the backlog', async t => {
	const {bus, points} = traced({}, {executor: new Executor({concurrency: 1})});
	const held = gate();
	bus.limit('a', {concurrency: 3});
	bus.work('a', {name: 'one', func: fails => held.promise.then(() => fails && Promise.reject(new Error('no')))});
	const outcomes = [false, false, false, true].map(fails => bus.emitSettled('a', fails));
	t.deepEqual(await points('chainbus.run.active'), [{'chainbus.event': 'a', value: 4}]);
	t.deepEqual(await points('chainbus.backlog'), [
		{'chainbus.waits_in': 'executor', value: 2},
		{'chainbus.waits_in': 'limit', 'chainbus.event': 'a', value: 1},
	]);
	held.open();
	await Promise.all(outcomes);
	t.deepEqual(await points('chainbus.run.duration'), [
		{'chainbus.event': 'a', 'chainbus.status': 'completed', value: 3},
		{'chainbus.event': 'a', 'chainbus.status': 'failed', 'error.type': 'Error', value: 1},
	]);
	t.like(await points('chainbus.attempt.duration'), [{'chainbus.step': 'one', value: 3}, {value: 1}]);
	t.deepEqual(
		[...(await points('chainbus.run.active')), ...(await points('chainbus.backlog'))].map(({value}) => value),
		[0, 0, 0],
	);
});

test('disposing ends it, and a meter keeps no bus alive', async t => {
	const {bus, subscription, spans, providers, points} = traced();
	bus.listen('a', () => {});
	subscription.dispose();
	bus.emit('a');
	t.deepEqual([spans(), await points('chainbus.backlog')], [[], []]);

	const reference = new WeakRef(setup().bus);
	instrument(reference.deref(), providers);
	t.true(await isCollected(reference));
	t.deepEqual(await points('chainbus.backlog'), []);
});

test('without an SDK it does nothing, and bad options are named', async t => {
	const {bus, errors} = setup();
	instrument(bus);
	bus.on('a', (data, event, next) => next());
	bus.work('a', {name: 'one', func: () => 1});
	t.is(await bus.emitAsync('a'), 1);
	t.deepEqual(errors, []);
	t.throws(() => instrument(bus, {tracerProvider: {}}), {
		message: 'Expected `tracerProvider` to be an OpenTelemetry TracerProvider, got an object',
	});
	t.throws(() => instrument({}), {message: /`bus` to be a ChainEventEmitter/});
});

test('spans end although an after hook is given up on, or what was thrown cannot be read', async t => {
	const {bus, spans} = traced();
	const proxy = revokedProxy();
	const controller = new AbortController();
	bus.work('a', {name: 'one', func: throwing(proxy)});
	bus.after('a', never, {id: 'audit'});
	const outcome = bus.emitSettled('a', 1, {signal: controller.signal});
	await flush();
	controller.abort();
	await outcome;
	t.deepEqual(
		spans().map(({name, attributes}) => `${name}: ${attributes['chainbus.status']}`),
		['step one: failed', 'work a: failed', 'after hook audit: aborted', 'run a: failed'],
	);
});

const refuse = {when: () => false};
for (const [what, register] of Object.entries({
	'a handler whose `when` is false': bus => bus.on('a', never, refuse),
	'a before hook whose `when` is false': bus => bus.before('a', never, refuse),
	'a listener whose `when` is false': bus => bus.listen('a', never, refuse),
	'an after hook whose `when` is false': bus => bus.after('a', never, refuse),
	'a pipe whose `when` is false': bus => bus.pipe(setup().bus, 'a', refuse),
	'a debounced listener': bus => bus.listen('a', never, {debounce: 60_000}),
	waitFor: bus => bus.waitFor('a'),
	iterate: bus => bus.iterate('a'),
	until: bus => bus.listen('b', never, {until: [bus, 'a']}),
})) {
	test(`${what} begins no span`, async t => {
		const {bus, paths, unended} = traced();
		t.teardown(() => bus.destroy());
		register(bus);
		bus.listen('a', () => {}, {id: 'hear'});
		await bus.emitAsync('a');
		t.deepEqual(unended(), []);
		t.deepEqual(paths(), ['run a', 'run a > listener hear']);
	});
}

test('the span of a pipe ends, also if nothing beyond it is instrumented', async t => {
	const {bus, spans, unended} = traced();
	bus.pipe(new EventTarget(), 'a');
	await bus.emitAsync('a');
	t.deepEqual(unended(), []);
	t.like(spans()[0], {name: 'listener pipe', attributes: {'chainbus.status': 'completed'}});
});

test("a `when` that throws fails its function's span", async t => {
	const {bus, spans} = traced();
	bus.on('a', never, {id: 'check', when: throwing(new RangeError('no'))});
	await bus.emitSettled('a');
	t.like(spans()[0], {name: 'handler check', attributes: {'error.type': 'RangeError'}});
});

test('a step that still runs keeps no span of the Work that it has submitted', async t => {
	const {bus} = setup();
	instrument(bus, {tracerProvider: new BasicTracerProvider()});
	const references = [];
	const page = {name: 'page', func: () => void references.push(new WeakRef(trace.getActiveSpan()))};
	bus.work('import', {
		name: 'loop',
		async func(input, {submit}) {
			for (let count = 0; count < 5; count++) {
				await submit(page);
			}

			return isCollected(references[1]);
		},
	});
	t.true(await bus.emitAsync('import'));
});

test('Work that a step did not await stays under the span of that step after it has ended', async t => {
	const {bus, paths} = traced();
	let nested;
	bus.work('a', [
		{
			name: 'outer',
			func(input, {submit}) {
				nested = submit([
					{name: 'first', func: flush},
					{name: 'second', func() {}},
				]);
			},
		},
		{name: 'linger', func: () => nested},
	]);
	await bus.emitAsync('a');
	t.true(paths().includes('run a > work a > step outer > step second'));
});
