import test from 'ava';
import {receive} from 'chainbus';
import {flush, gate, isCollected, never, throwing} from '../helpers/index.js';
import {culpritOf, inspected, outline} from './harness.js';

test('a failed run shows its handlers, attempts, undos and children, and points at the attempt that failed it', async t => {
	const {bus, latest} = await inspected(t);
	bus.on('order', (data, event, next) => next(), {id: 'authorize'});
	bus.on('order', () => {}, {id: 'passed over', when: () => false});
	bus.listen('audit', () => {}, {id: 'write'});
	bus.work('order', [
		{name: 'reserve', func: (input, {emitAsync}) => emitAsync('audit'), undo() {}},
		{
			name: 'charge',
			retry: 1,
			func: function chargeCard() {
				throw new RangeError('declined', {cause: new Error('no funds')});
			},
		},
	]);
	await bus.emitSettled('order');

	const run = await latest({event: 'order'});
	t.deepEqual(outline(run), [
		'run order: failed',
		'  handler authorize: completed',
		'  work order: failed',
		'    attempt reserve 1: completed',
		'      run audit: completed',
		'        listener write: completed',
		'    attempt charge 1: failed',
		'    attempt charge 2: failed',
		'    undo reserve: completed',
	]);
	t.like(culpritOf(run), {
		name: 'charge',
		attempt: 2,
		error: {title: 'RangeError: declined', causes: [{title: 'Error: no funds'}]},
	});
	t.regex(culpritOf(run).error.stack, /^at .*chargeCard \(tests\/inspector\/runs\.test\.ts:\d+/);
	t.like(await latest({event: 'audit'}), {parent: {key: run.key, name: 'order'}});
});

test('the culprit is where the error began, not what it passed through', async t => {
	const {bus, latest} = await inspected(t);
	bus.on('outer', (data, event, next, run) => run.emitAsync('inner', data), {id: 'forward'});
	bus.on(
		'inner',
		async (data, event, next) => {
			await next();
		},
		{id: 'time'},
	);
	bus.on('inner', error => throwing(error)(), {id: 'check'});
	for (const error of [new Error('no'), 'a string', undefined]) {
		await bus.emitSettled('outer', error);
		t.like(culpritOf(await latest({event: 'outer'})), {kind: 'handler', name: 'check'});
	}
});

test('a stopped run points at who stopped it, and a timed-out one at who was running', async t => {
	const {bus, latest} = await inspected(t);
	bus.on('save', () => 'refused', {id: 'veto'});
	bus.on('hang', never, {id: 'stuck'});
	await Promise.all([bus.emitSettled('save'), bus.emitSettled('hang', 0, {timeout: 1})]);
	t.like(await latest({status: 'stopped'}), {note: 'Stopped by veto'});
	t.is(culpritOf(await latest({status: 'stopped'})).name, 'veto');
	t.like(culpritOf(await latest({status: 'aborted'})), {name: 'stuck', status: 'aborted'});
});

test('a run shows while it waits, and after the bus is destroyed', async t => {
	const {bus, latest, get} = await inspected(t);
	bus.work('order', receive('payment'));
	const run = bus.emitSettled('order');
	t.deepEqual(outline(await latest()), ['run order: running', '  work order: running', '    wait payment: running']);
	bus.destroy();
	await run;
	t.like(await latest(), {status: 'aborted'});
	t.like(await get('/overview'), {isDestroyed: true});
});

test('what fails after its run has completed is listed among the failures', async t => {
	const {bus, rows, latest} = await inspected(t);
	const held = gate();
	bus.subscribe('signup', {name: 'mail', func: throwing(new Error('bounced'))});
	bus.work('report', {name: 'render', func: () => held.promise});
	await bus.emitAsync('signup');
	await bus.enqueue('report');
	await flush();
	held.fail(new Error('no ink'));
	await bus.drain();
	t.deepEqual((await rows({status: 'failed'})).map(({kind, name, note}) => [kind, name, note]).sort(), [
		['subscriber', 'mail', 'Error: bounced'],
		['work', 'report', 'Error: no ink'],
	]);
	t.like(culpritOf(await latest({status: 'failed', event: 'report'})), {kind: 'attempt', name: 'render'});
});

test('runs are filtered by event, status and id, newest first', async t => {
	const {bus, rows, get} = await inspected(t);
	bus.on('a', (fails, event, next, run) => (fails ? Promise.reject(new Error('no')) : run.emitAsync('b')));
	bus.listen('b', () => {});
	const {run} = await bus.emitSettled('a', false);
	await bus.emitSettled('a', true);
	bus.emit('unheard');
	const found = async filter => (await rows(filter)).map(({event, status}) => `${event} ${status}`);
	t.deepEqual(await found(), ['unheard skipped', 'a failed', 'b completed', 'a stopped']);
	t.deepEqual(await found({event: 'a'}), ['a failed', 'a stopped']);
	t.deepEqual(await found({event: 'a', status: 'failed'}), ['a failed']);
	t.deepEqual(await found({id: run.id}), ['b completed', 'a stopped']);
	t.deepEqual(await found({id: 'no such id'}), []);
	t.deepEqual((await get('/overview')).events, [
		{name: 'a', runs: 2, failed: 1},
		{name: 'b', runs: 1, failed: 0},
		{name: 'unheard', runs: 1, failed: 0},
	]);
});

test('a run is found by the id that its Work was given, and shows its subscribers', async t => {
	const {bus, rows, latest} = await inspected(t);
	bus.work('order', {name: 'charge', func() {}});
	bus.subscribe('order', {name: 'pack', func() {}});
	await Promise.all(['order 1', 'order 2'].map(id => bus.emitAsync('order', 0, {id})));
	await bus.drain();
	t.deepEqual(
		(await rows({id: 'order 1'})).map(({id}) => id),
		['order 1'],
	);
	t.deepEqual(outline(await latest()), [
		'run order: completed',
		'  work order: completed',
		'    attempt charge 1: completed',
		'  subscriber pack: completed',
		'    attempt pack 1: completed',
	]);
});

async function runWithSecrets(t, options) {
	const page = await inspected(t, options);
	page.bus.work('login', [
		{
			name: 'look up',
			func(data) {
				data.password = 'changed';
				return 'secret result';
			},
		},
		{
			name: 'first',
			func: throwing(Object.assign(new Error('refused'), {request: 'secret request'})),
			error: {name: 'second', func: throwing({token: 'secret thrown'})},
		},
	]);
	await page.bus.emitSettled('login', {password: 'secret data'}, {state: {key: 'secret state'}});
	return JSON.stringify([await page.get('/overview'), await page.rows(), await page.latest()]);
}

test('payloads do not leave the process unless showData is set', async t => {
	t.notRegex(await runWithSecrets(t), /secret/);
	const shown = await runWithSecrets(t, {showData: true});
	t.deepEqual([...new Set(shown.match(/secret \w+/g))].sort(), [
		'secret data',
		'secret request',
		'secret result',
		'secret thrown',
	]);
});

test('values that are circular, huge or unreadable harm neither the run nor the page', async t => {
	const {bus, latest, errors} = await inspected(t, {showData: true});
	bus.on('odd', ({error}) => throwing(error)());
	const circular = new Error('x'.repeat(1e6));
	circular.cause = circular;
	const unreadable = Object.defineProperty({}, 'message', {get: throwing(new Error('no'))});
	const titles = [];
	for (const error of [circular, new AggregateError([new Error('one'), 2n], 'both'), unreadable]) {
		t.is(
			(await bus.emitSettled('odd', {error, [Symbol.for('nodejs.util.inspect.custom')]: throwing(new Error('no'))}))
				.error,
			error,
		);
		const run = await latest();
		t.true(JSON.stringify(run).length < 50_000);
		t.is(run.spans[0].data, 'A value that cannot be read');
		titles.push([run.spans[0].error, ...run.spans[0].error.causes].map(({title}) => title.slice(0, 30)));
	}

	t.deepEqual(titles.slice(1), [['AggregateError: both', 'Error: one', 'Threw 2n'], ['An error that cannot be read']]);
	t.deepEqual(errors, []);
});

test('the history keeps no payload and no error alive', async t => {
	const {bus, rows} = await inspected(t, {showData: true});
	bus.on('upload', data => throwing(Object.assign(new Error('no'), {data}))());
	const reference = await (async () => new WeakRef((await bus.emitSettled('upload', {})).data))();
	t.true(await isCollected(reference));
	t.is((await rows()).length, 1);
});
