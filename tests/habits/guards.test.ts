import test from 'ava';
import {ANY_EVENT} from 'chainbus';
import {never, setup, throwing} from '../helpers/index.js';

const guards = {
	'a handler': bus => bus.on('e', throwing(401), {guard: true}),
	'a before hook': bus => bus.before('e', () => Promise.reject(401), {guard: true}),
	'a callback': bus => bus.on('e', (data, event, next) => void setImmediate(next, 401), {guard: true, callback: true}),
	'a when': bus => bus.on('e', () => {}, {guard: true, when: throwing(401)}),
};

for (const [kind, register] of Object.entries(guards)) {
	test(`no error handler goes on past a guard's failure in ${kind}`, async t => {
		const {bus, calls, note, errors} = setup();
		register(bus);
		bus.work('e', {name: 'work', func: note('work')});
		bus.onError('e', (error, data, event, next) => calls.push(error) && next());
		bus.onError(ANY_EVENT, async (error, data, event, next) => calls.push(error) && (await next()));
		t.like(await bus.emitSettled('e'), {status: 'failed', error: 401});
		t.deepEqual([calls, errors], [[401, 401], []]);
	});
}

test('a guard holds when it times out, and when its error is replaced', async t => {
	const {bus, calls, note} = setup();
	bus.on('e', never, {guard: true, timeout: 1});
	bus.listen('e', note('listener'));
	bus.onError('e', throwing('replaced'));
	bus.onError('e', (error, data, event, next) => next());
	t.like(await bus.emitSettled('e'), {status: 'failed', error: 'replaced'});
	t.deepEqual(calls, []);
});

test('run.stop() still answers the caller, and what fails after a guard can be recovered from', async t => {
	const {bus} = setup();
	bus.on('e', (isAllowed, event, next) => (isAllowed ? next() : next(401)), {guard: true});
	bus.on('e', throwing('later'));
	bus.onError('e', (error, data, event, next, run) => (error === 401 && run.stop('please sign in')) || next());
	t.like(await bus.emitSettled('e', false), {status: 'stopped', result: 'please sign in'});
	t.like(await bus.emitSettled('e', true), {status: 'completed'});
});

test('only handlers and before hooks can be guards', t => {
	for (const method of ['listen', 'after', 'onError']) {
		t.throws(() => setup().bus[method]('e', never, {guard: true}), {
			message: /`guard`.*only for handlers and before hooks/,
		});
	}
});

for (const [where, options] of [
	['no group', {}],
	['another group', {group: 'security'}],
]) {
	test(`a guard in ${where} runs when the emit is narrowed to a group`, async t => {
		const {bus} = setup({groupSeparator: '.'});
		bus.on('delete', () => 'denied', {guard: true, ...options});
		bus.work('delete.admin', {name: 'remove', func: () => 'removed'});
		t.is(await bus.emitAsync('delete.admin'), 'denied');
	});
}

test('a narrowed emit goes on past a guard that lets it through, and still leaves out other handlers', async t => {
	const {bus} = setup({groupSeparator: '.'});
	bus.on('delete', (data, event, next) => next(), {id: 'check', guard: true});
	bus.on('delete', () => 'not narrowed', {id: 'other'});
	bus.on('delete.admin', () => 'removed', {id: 'remove'});
	t.is(await bus.emitAsync('delete.admin'), 'removed');
	t.deepEqual(
		bus.explain('delete.admin').stages[0].entries.map(({name}) => name),
		['check', 'remove'],
	);
});

test('a guard keeps Work that is enqueued under a narrowed name from being accepted', async t => {
	const {bus} = setup({groupSeparator: '.'});
	bus.on('delete', (data, event, next, run) => run.stop(), {guard: true});
	bus.work('delete.admin', {name: 'remove', func() {}});
	t.is(await bus.enqueue('delete.admin'), undefined);
});
