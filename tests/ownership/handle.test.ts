import {execFile} from 'node:child_process';
import {promisify} from 'node:util';
import test from 'ava';
import {fakeClock, flush, gate, never, setup} from '../helpers/index.js';

const names = ['state', 'id', 'parentId', 'rootId', 'emit', 'emitAsync'];

for (const options of [{}, {timeout: 60_000}]) {
	test(`a program keeps its own values on run under any name, with ${JSON.stringify(options)}`, async t => {
		const {bus} = setup();
		bus.before(
			'e',
			(data, event, run) => {
				for (const name of names) {
					run[name] = {name};
				}
			},
			options,
		);
		bus.on(
			'e',
			async (data, event, next, run) => {
				await next();
				run.result = [run.result, ...names.map(name => run[name].name)];
			},
			options,
		);
		bus.work('e', {
			name: 'step',
			func(input, context) {
				context.state = `${context.state.name} in a step`;
				return context.state;
			},
		});
		const {result, run} = await bus.emitSettled('e');
		t.deepEqual([result, run.state, typeof run.id], [['state in a step', ...names], {name: 'state'}, 'string']);
	});
}

test('a function with a timeout gets the very run and state that the others get', async t => {
	const {bus, calls} = setup();
	const states = new WeakMap();
	const look = run => calls.push([states.get(run) === run.state, structuredClone(run.state)]);
	bus.before('e', (data, event, run) => states.set(run, run.state));
	bus.before('e', (data, event, run) => look(run), {timeout: 60_000});
	bus.on('e', (data, event, next, run) => look(run) && next(), {timeout: 60_000});
	bus.listen('e', (data, event, run) => look(run), {timeout: 60_000});
	await bus.emitAsync('e', 1, {state: {user: 'a'}});
	t.deepEqual(
		calls,
		Array.from({length: 3}, () => [true, {user: 'a'}]),
	);
});

test.serial('after a timeout the others keep their say on the same run, and the late call has none', async t => {
	const clock = fakeClock(t);
	const {bus} = setup();
	const [slow, runs] = [gate(), new Set()];
	bus.on('e', async (data, event, next, run) => {
		runs.add(run);
		await next().catch(() => {});
		run.mine = 'upstream';
		run.state.user = 'upstream';
		slow.open();
		await flush();
		run.stop([run.data, run.mine, run.added, run.state, run.signal.aborted]);
	});
	bus.on(
		'e',
		async (data, event, next, run) => {
			runs.add(run);
			run.signal.addEventListener('abort', () => run.stop('late'));
			await slow.promise;
			run.state.user = 'late';
			Object.assign(run, {data: 'late', mine: 'late', added: 'late', state: {}});
			run.stop('late');
		},
		{timeout: 5},
	);
	bus.onError('e', (error, data, event, next, run) => {
		runs.add(run);
		run.data = 'error handler';
	});
	const result = bus.emitAsync('e');
	await clock.tickAsync(5);
	t.deepEqual([await result, runs.size], [['error handler', 'upstream', undefined, {user: 'upstream'}, false], 1]);
});

test('an aborted run ignores assignments to its state, and to what a program has put on it', async t => {
	const {bus} = setup();
	let run;
	bus.listen('e', (data, event, given) => (run = Object.assign(given, {id: 'mine'})) && never());
	const outcome = bus.emitSettled('e', 1, {state: {kept: true}});
	bus.destroy();
	await outcome;
	Object.assign(run, {id: 'late', state: {}});
	t.deepEqual([run.id, run.state], ['mine', {kept: true}]);
});

test('without an AsyncLocalStorage, a call that timed out has no say either', async t => {
	const program = `
		process.getBuiltinModule = undefined;
		const {ChainEventEmitter} = await import('chainbus');
		const bus = new ChainEventEmitter();
		let late;
		bus.on('e', (data, event, next, run) => new Promise(() => {
			run.data = structuredClone(run.state).user;
			late = run;
		}), {timeout: 1});
		bus.onError('e', (error, data, event, next) => {
			late.data = late.state.user = 'late';
			late.stop('late');
			return next();
		});
		const {status, data, run} = await bus.emitSettled('e', 1, {state: {user: 'a'}});
		console.log(status, data, run.state.user);
	`;
	const {stdout} = await promisify(execFile)(process.execPath, [
		'--import=tsx',
		'--input-type=module',
		'--eval',
		program,
	]);
	t.is(stdout, 'completed a a\n');
});
