import test from 'ava';
import {Executor, parallel, sequence} from 'chainbus';
import {recordingLogger, setup} from '../helpers/index.js';

const work = {name: 'work', func: () => 'ran'};

test('a handler without next that keeps the rest from running is pointed to listen, once', async t => {
	for (const [handler, method] of [
		[() => {}, 'emitAsync'],
		[async data => data, 'emit'],
		[(data, event) => event, 'emit'],
	]) {
		const {bus, warnings} = setup();
		bus.on('signup', handler, {id: 'greet'});
		bus.work('signup', work);
		await bus[method]('signup', 1);
		await bus[method]('signup', 1);
		await bus.drain();
		t.is(warnings.length, 1);
		t.regex(warnings[0], /handler "greet" of event "signup".*`listen`/);
	}
});

test('a handler that ends a run on purpose, or is its last, gets no warning', async t => {
	const {bus, warnings} = setup({retain: ['last']});
	bus.on('answers', () => 'denied');
	bus.on('has next', (_data, _event, _next) => {});
	bus.on('stops', (...parameters) => parameters[3].stop());
	bus.on('last', () => {});
	bus.listen(['answers', 'has next', 'stops'], () => {});
	await Promise.all(['answers', 'has next', 'stops', 'last'].map(event => bus.emitAsync(event)));
	t.deepEqual(warnings, []);
});

test('a value that is returned after awaiting next() is pointed to run.result, once', async t => {
	const {bus, warnings} = setup();
	bus.on('e', async (data, event, next) => next());
	bus.on('e', (data, event, next, run) => next().then(() => run.result));
	bus.on('e', async function wrap(data, event, next, run) {
		await next();
		return {wrapped: run.result};
	});
	bus.work('e', work);
	t.deepEqual([await bus.emitAsync('e'), await bus.emitAsync('e'), warnings.length], ['ran', 'ran', 1]);
	t.regex(warnings[0], /handler "wrap" of event "e".*`run.result`/);
});

test('a near miss of an option or a field is named with the real one', async t => {
	const cases = [
		[bus => bus.work('e', {...work, retries: 3}), /step "work" of event "e" has `retries`.*`retry`/],
		[
			bus => bus.work('e', [work, parallel('p', [{...work, name: 'deep', timout: 3}])]),
			/step "deep".*`timout`.*`timeout`/,
		],
		[bus => bus.work('e', sequence().step('a', work.func, {maxRetries: 3})), /`maxRetries`.*`retry`/],
		[bus => bus.work('e', work, {excutor: 1}), /`excutor`.*`executor`/],
		[
			bus => bus.on('e', () => {}, {id: 'auth', timeoutMs: 1}),
			/handler "auth" of event "e" has `timeoutMs`.*`timeout`/,
		],
		[bus => bus.listen('e', () => {}, {priorty: 1}), /`priorty`.*`priority`/],
		[bus => bus.before('e', () => {}, {gaurd: true}), /`gaurd`.*`guard`/],
		[bus => bus.limit('e', {key: () => 1, concurency: 1}), /a limit of event "e".*`concurrency`/],
		[bus => bus.group('g', {signal: new AbortController().signal, untill: 1}), /a group has `untill`/],
		[bus => void bus.waitFor('e', {timout: 1}), /`timout`.*`timeout`/],
		[bus => Promise.all([1, 2].map(() => bus.emitAsync('e', 1, {singal: 1}))), /an emit of event "e".*`signal`/],
	];
	for (const [call, expected] of cases) {
		const {bus, warnings} = setup();
		await call(bus);
		t.is(warnings.length, 1);
		t.regex(warnings[0], expected);
	}

	t.regex(setup({retian: []}).warnings[0], /the bus has `retian`.*`retain`/);
});

test('an executor warns once of each near miss, however often the Work is written anew', async t => {
	const {logger, warnings} = recordingLogger();
	const executor = new Executor({logger, concurency: 1});
	for (let round = 0; round < 2; round++) {
		await executor.submit({...work, retry_delay: 1}, 1, {priorty: 1});
	}

	t.deepEqual(
		warnings.map(warning => /Did you mean `(\w+)`/.exec(warning)[1]),
		['concurrency', 'retryDelay', 'priority'],
	);
});

test("fields of the user's own get no warning", async t => {
	const {bus, warnings} = setup();
	bus.work('e', {
		...work,
		description: '',
		meta: 1,
		tags: [],
		type: 1,
		label: 1,
		data: 1,
		owner: 1,
		kind: 1,
		url: 1,
		title: 1,
	});
	await bus.emitAsync('e', 1, {wait: false, trace: 1});
	t.deepEqual(warnings, []);
});

for (const [method, option, call] of [
	['work', 'retry', bus => bus.work('f', work, {retry: 3})],
	['work', 'concurrency', bus => bus.work('f', work, {concurrency: 3})],
	['work', 'when', bus => bus.work('f', work, {when: () => false})],
	['subscribe', 'throttle', bus => bus.subscribe(['e', 'f'], work, {throttle: 3})],
	['subscribe', 'executor', bus => bus.subscribe('e', work, {executor: new Executor()})],
	['enqueue', 'attempts', bus => Promise.all([1, 2].map(() => bus.enqueue('e', 1, {attempts: 3})))],
	['enqueue', 'wait', bus => bus.enqueue('e', 1, {wait: true})],
]) {
	test(`${method} warns once that it has no option ${option}`, async t => {
		const {bus, warnings} = setup();
		bus.work('e', work);
		await call(bus);
		t.is(warnings.length, 1);
		t.true(warnings[0].endsWith(`has \`${option}\`, which is ignored. It is not an option of \`${method}\`.`));
	});
}

test('the real options of work, subscribe and enqueue get no warning, nor does one that is undefined', async t => {
	const {bus, warnings} = setup();
	const {signal} = new AbortController();
	const lifetime = {group: 'g', signal, until: [bus, 'end'], retry: undefined};
	bus.work('e', work, {...lifetime, executor: new Executor(), key: () => 1});
	bus.subscribe('e', work, {...lifetime, name: 'mail', when: () => true, key: () => 1});
	await bus.enqueue('e', 1, {signal, timeout: 60_000, priority: 1, id: 'a', state: {}, delay: 0, retry: undefined});
	t.deepEqual(warnings, []);
});
