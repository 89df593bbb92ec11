import assert from 'node:assert/strict';
import {inspect} from 'node:util';
import test from 'ava';
import {Executor} from 'chainbus';
import {flush, gate, isCollected, never, rejection, setup} from '../helpers/index.js';

test('state starts as a copy of the option, and is shared by all stages', async t => {
	const {bus, calls} = setup();
	const [given, local] = [{tenant: 'a'}, Symbol('local')];
	bus.before('e', (data, event, {state}) => Object.assign(state, {user: 'u', [local]: 1}));
	bus.on('e', (data, event, next, {state}) => calls.push(state.user) && next());
	bus.work('e', {name: 'read', func: (input, {state}) => ({...state})});
	bus.after('e', (...parameters) => calls.push(parameters[2].run.state.tenant));
	bus.after('f', (data, ...rest) => calls.push(rest[1].run.state));
	bus.listen('f', () => {});
	t.deepEqual(await bus.emitAsync('e', 1, {state: given}), {tenant: 'a', user: 'u', [local]: 1});
	bus.emit('f');
	t.deepEqual([calls, given], [['u', 'a', {}], {tenant: 'a'}]);
	await t.throwsAsync(bus.emitAsync('e', 1, {state: 'a'}), {instanceOf: TypeError, message: /`state` to be an object/});
});

test('a `__proto__` in the option is a key like any other, and the state inherits nothing from it', async t => {
	const {bus} = setup();
	const seen = state => [Object.keys(state), state.admin];
	const state = JSON.parse('{"__proto__": {"admin": true}}');
	bus.on('e', (data, event, next, run) => seen(run.state));
	bus.on('parent', (data, event, next, run) => run.emitAsync('e', data, {state}));
	bus.work('step', {name: 'read', func: (input, context) => seen(context.state)});
	for (const result of [bus.emitAsync('e', 1, {state}), bus.emitAsync('parent'), bus.emitAsync('step', 1, {state})]) {
		t.deepEqual(await result, [['__proto__'], undefined]);
	}
});

test('steps only read the state', async t => {
	const {bus} = setup();
	bus.work('e', {name: 'write', func: (input, {state}) => Object.assign(state, {user: 'step'})});
	for (const state of [undefined, {user: 'emit'}]) {
		await t.throwsAsync(bus.emitAsync('e', 1, {state}), {instanceOf: TypeError});
	}
});

test('children know their parent and their root, and get a copy of the state', async t => {
	const {bus} = setup();
	const runs = {};
	bus.after('*', (data, event, {run}) => {
		runs[event] = run;
	});
	bus.namespace('n').on('root', async (data, event, next, run) => {
		run.state.trail = 'root';
		t.true(run.emit('loose'));
		t.false(run.emit('unheard'));
		return run.emitAsync('child', 1, {state: {extra: true}});
	});
	bus.listen(['loose', 'leaf'], (data, event, {state}) => Object.assign(state, {trail: `${state.trail} ${event}`}));
	bus.work('child', {name: 'step', func: (input, {emitAsync, runId}) => emitAsync('leaf').then(() => runId)});
	const stepsRunId = await bus.emitAsync('n:root');
	const {'n:root': root, loose, child, leaf} = runs;
	t.deepEqual(root, {id: root.id, parentId: undefined, rootId: root.id, state: {trail: 'root'}});
	t.deepEqual(loose, {id: loose.id, parentId: root.id, rootId: root.id, state: {trail: 'root loose'}});
	t.deepEqual(leaf, {id: leaf.id, parentId: child.id, rootId: root.id, state: {trail: 'root leaf', extra: true}});
	t.deepEqual([stepsRunId, new Set([root.id, loose.id, child.id, leaf.id]).size], [child.id, 4]);
});

test("a child's name is a full name, checked as any other", async t => {
	const {bus} = setup({groupSeparator: '.', events: ['e', 'my.plugin:x']});
	bus.namespace('my.plugin').on('x', () => 'heard');
	bus.on('e', (name, event, next, run) => run.emitAsync(name));
	t.is(await bus.emitAsync('e', 'my.plugin:x'), 'heard');
	await t.throwsAsync(bus.emitAsync('e', 'f'), {message: /Did you mean "e"/});
	await t.throwsAsync(bus.emitAsync('e', 5), {message: /`event`/});
});

test('an awaited child is aborted with its parent, and one that was only emitted lives on', async t => {
	const {bus} = setup();
	const [controller, slow] = [new AbortController(), gate()];
	const statuses = {};
	const start = (name, {emit, emitAsync}) => emit('child', `${name} emitted`) && emitAsync('child', `${name} awaited`);
	bus.listen('child', () => slow.promise);
	bus.after('child', (data, event, {status}) => Object.assign(statuses, {[data]: status}));
	bus.on('e', (data, event, next, run) => Promise.all([start('handler', run), next()]));
	bus.work('e', {name: 'step', func: (input, context) => start('step', context)});
	const result = rejection(bus.emitAsync('e', 1, {signal: controller.signal}));
	controller.abort('reason');
	slow.open();
	await bus.drain();
	t.is(await result, 'reason');
	t.deepEqual(statuses, {
		'handler awaited': 'aborted',
		'step awaited': 'aborted',
		'handler emitted': 'completed',
		'step emitted': 'completed',
	});
});

test("a step's timeout aborts the children of that attempt alone", async t => {
	const {bus, calls} = setup();
	bus.on('child', attempt => (attempt === 1 ? never() : 'second'));
	bus.after('child', (data, event, {status}) => calls.push(status));
	bus.work('e', {
		name: 'step',
		timeout: 5,
		retry: 1,
		func: (input, {emitAsync, attempt}) => emitAsync('child', attempt),
	});
	t.deepEqual([await bus.emitAsync('e'), calls], ['second', ['aborted', 'stopped']]);
});

test('an abort reaches children that are nested deeper than the stack', async t => {
	const {bus, errors} = setup();
	const [controller, bottom] = [new AbortController(), gate()];
	bus.listen('e', async (depth, event, run) => {
		await null;
		return depth === 0 ? (bottom.open(run.signal) ?? never()) : run.emitAsync('e', depth - 1);
	});
	const result = rejection(bus.emitAsync('e', 10_000, {signal: controller.signal}));
	const signal = await bottom.promise;
	controller.abort('reason');
	await bus.drain();
	t.deepEqual([await result, signal.reason, errors], ['reason', 'reason', []]);
});

test('an abort and destroy() reach a function with a timeout, at whatever depth of children', async t => {
	for (const method of ['on', 'listen', 'before']) {
		for (const cancel of [(bus, controller) => controller.abort(), bus => bus.destroy()]) {
			for (const depth of [49, 50, 51, 100, 210]) {
				const {bus, errors} = setup();
				const [controller, bottom, signals] = [new AbortController(), gate(), []];
				bus[method](
					'e',
					async (left, ...rest) => {
						const run = rest.at(-1);
						await null;
						signals.push(run.signal);
						return left === 0 ? (bottom.open() ?? never()) : run.emitAsync('e', left - 1);
					},
					{timeout: 60_000},
				);
				bus.listen('e', () => {});
				const outcome = bus.emitSettled('e', depth, {signal: controller.signal});
				await bottom.promise;
				cancel(bus, controller);
				await flush();
				t.deepEqual(
					[(await outcome).status, signals.filter(({aborted}) => aborted).length, errors],
					['aborted', depth + 1, []],
					`${method} at ${depth}`,
				);
			}
		}
	}
});

test('a slot that aborted children share, nested deeper than the stack, is freed when the last has ended', async t => {
	const {bus, errors} = setup();
	const [controller, bottom, ending] = [new AbortController(), gate(), gate()];
	bus.limit('e', {concurrency: 1});
	bus.listen('e', async (depth, event, run) => {
		await null;
		return depth === 0 ? (bottom.open() ?? ending.promise) : run.emitAsync('e', depth - 1);
	});
	const result = rejection(bus.emitAsync('e', 5000, {signal: controller.signal}));
	await bottom.promise;
	controller.abort('reason');
	await flush();
	ending.open();
	await bus.drain();
	const following = await bus.emitSettled('e', 0);
	t.deepEqual([await result, following.status, errors], ['reason', 'completed', []]);
});

test('a parent keeps no child that has ended, and a child that was only emitted keeps no parent', async t => {
	const {bus} = setup();
	const references = [];
	const tracked = () => references[references.push(new WeakRef({})) - 1].deref();
	const slow = gate();
	bus.listen('short', () => flush(), {timeout: 1000});
	bus.listen('long', () => slow.promise);
	bus.listen('awaits', (data, event, run) =>
		run
			.emitAsync('short', tracked())
			.then(() => {})
			.then(() => slow.promise),
	);
	bus.listen('emits', (data, event, run) => void run.emit('long'));
	bus.emit('awaits');
	bus.emit('emits', tracked());
	t.deepEqual(await Promise.all(references.map(reference => isCollected(reference))), [true, true]);
	slow.open();
});

test('without a bus a step has a state and an id, and cannot emit', async t => {
	const submit = (func, options) => new Executor().submit({name: 'a', func}, 1, options);
	t.deepEqual(await submit((input, {state, runId}) => [state, typeof runId], {state: {user: 'u'}}), [
		{user: 'u'},
		'string',
	]);
	for (const method of ['emit', 'emitAsync']) {
		await t.throwsAsync(
			submit((input, context) => context[method]('e')),
			{message: /without a bus/},
		);
	}
});

test('outcomes compare as plain data, and run and context show only what is documented', async t => {
	const {bus, calls} = setup();
	const show = value => calls.push([Object.keys(value), JSON.stringify(value), inspect(value).replace(/^[^{]*/, '')]);
	bus.on('e', (data, event, next, run) => run.id && run.signal && show(run) && next());
	bus.work('e', {name: 'a', func: (input, context) => context.key && context.signal && void show(context)});
	bus.after('e', (data, event, outcome) => calls.push(outcome));
	const expected = {
		status: 'completed',
		event: 'e',
		data: 1,
		result: 1,
		error: undefined,
		source: undefined,
		replies: [],
	};
	assert.deepEqual([await bus.emitSettled('e', 1), calls.pop()], [expected, expected]);
	t.deepEqual(calls, [
		[['event', 'data', 'result'], '{"event":"e","data":1}', "{ event: 'e', data: 1, result: undefined }"],
		[['attempt', 'previous'], '{"attempt":1,"previous":1}', '{ attempt: 1, previous: 1 }'],
	]);
});
