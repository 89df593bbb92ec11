import {parallel, QueueFullError, receive, sleep, TimeoutError} from 'chainbus';
import {gate} from '../helpers/index.js';
import {test, until} from './harness.js';
import {local, statusIs} from './local.js';

const days = 86_400_000;

/** Starts one worker with one slot on `makeWork(step, variant)`. `step(name, fields)` notes that it ran, and `undone(name)` its undo too. */
async function running(t, makeWork, {start = true} = {}) {
	const effects = [];
	const step = (name, fields) => ({name, func: () => void effects.push(name), ...fields});
	const undone = name => step(name, {undo: () => void effects.push(`undo ${name}`)});
	const site = await local(t, (bus, variant) => {
		bus.work('e', makeWork({step, undone, effects, variant}));
		bus.work('echo', {name: 'echo', func: input => input});
	});
	const {bus, executor} = site.producer();
	const asleep = async (id = 'A') => {
		await statusIs(executor, 'e', id, 'delayed');
		return (await executor.job('e', id)).waitsFor;
	};

	return {...site, bus, executor, effects, asleep, first: start && (await site.worker())};
}

const failing = name => ({
	name,
	func() {
		throw new RangeError(name);
	},
});

test('a sleeping job holds no worker, shows until when, and goes on elsewhere with its keys and undos', async t => {
	const keys = [];
	const note = name => ({name, func: (input, {key}) => void keys.push(key)});
	const {bus, executor, effects, asleep, first, worker} = await running(t, ({undone}) => [
		undone('reserve'),
		note('a'),
		sleep('nap', 700),
		note('b'),
		failing('ship'),
	]);
	const before = Date.now();
	await bus.enqueue('e', 1, {id: 'A'});
	const [{kind, step, until: wakeTime}] = await asleep();
	t.deepEqual([kind, step], ['sleep', 'nap']);
	t.true(wakeTime - before >= 700);
	t.is(await bus.emitAsync('echo', 2), 2);
	await first.worker.close();

	await worker();
	await t.throwsAsync(executor.result('e', 'A'), {message: 'ship'});
	t.true(Date.now() >= wakeTime);
	t.deepEqual(effects, ['reserve', 'undo reserve']);
	t.deepEqual(keys, [keys[0], keys[0].replace(/1$/, '3')]);
	t.deepEqual(first.errors, []);
});

test('sleeping uses up no attempt, no stall and no start', async t => {
	const attempts = [];
	const {bus, worker} = await running(
		t,
		() => [
			...Array.from({length: 15}, (_, index) => sleep(`nap ${index}`, 15)),
			{name: 'end', func: (input, {attempt}) => void attempts.push(attempt)},
		],
		{start: false},
	);
	await worker({workerOptions: {maxStalledCount: 0, maxStartedAttempts: 2}});
	t.is(await bus.emitAsync('e', 5), 5);
	t.deepEqual(attempts, [1]);
});

test('a delay may be far off or past, and a bad one stores nothing', async t => {
	const {bus, executor, asleep} = await running(t, ({step}) => step('a'));
	const date = new Date(Date.now() + 40_000 * days);
	await bus.enqueue('e', 1, {id: 'A', delay: date});
	const [{kind, until: due}] = await asleep();
	t.is(kind, 'delay');
	t.true(Math.abs(due - date) < 1000);
	t.is(await bus.emitAsync('echo', 1, {delay: new Date(0)}), 1);
	t.is(await bus.emitAsync('echo', 1, {delay: 30}), 1);
	for (const delay of [Number.NaN, new Date(Number.NaN), '1s']) {
		await t.throwsAsync(bus.enqueue('e', 1, {delay}), {instanceOf: TypeError, message: /`delay`/});
	}

	t.is((await executor.jobs({event: 'e'})).jobs.length, 1);
});

test('messages are kept from before the job starts, and are received once and in order, one for a key', async t => {
	const {bus, executor, worker, asleep} = await running(t, () => [receive('m'), receive('m'), receive('m')], {
		start: false,
	});
	t.false(await bus.send('e', 'A', 'm', 0));
	await bus.enqueue('e', 'in', {id: 'A'});
	t.true(await bus.send('e', 'A', 'm', 1, {key: 'k'}));
	t.true(await bus.send('e', 'A', 'm', 'again', {key: 'k'}));
	await bus.send('e', 'A', 'other', 'unread');
	await bus.send('e', 'A', 'm', undefined);
	await t.throwsAsync(
		bus.send('e', 'A', 'm', () => {}),
		{message: /`message`/},
	);
	await worker();
	t.deepEqual(await asleep(), [{kind: 'receive', step: 'm'}]);

	await bus.send('e', 'A', 'm', 3);
	t.deepEqual(await executor.result('e', 'A'), {
		input: {input: {input: 'in', message: 1}, message: undefined},
		message: 3,
	});
	t.false(await bus.send('e', 'A', 'm', 4));
});

test('a send that races its receive a thousand times loses none', async t => {
	const {bus, executor, worker} = await running(t, () => receive('m'), {start: false});
	await Promise.all([worker({concurrency: 10}), worker({concurrency: 10})]);
	const race = async first => {
		for (let index = first; index < first + 100; index++) {
			await bus.enqueue('e', 0, {id: `${index}`});

			// Each round trip lets the worker get one step further.
			for (let trips = index % 7; trips > 0; trips--) {
				await executor.job('e', 'none');
			}

			await bus.send('e', `${index}`, 'm', index);
			t.is((await executor.result('e', `${index}`, {timeout: 20_000})).message, index);
		}
	};

	await Promise.all(Array.from({length: 10}, (_, index) => race(index * 100)));
});

test('past 1,000 unread messages send rejects, except the one that the job waits for', async t => {
	const {bus, executor, asleep} = await running(t, () => receive('wanted'));
	await bus.enqueue('e', 0, {id: 'A'});
	await asleep();
	await Promise.all(Array.from({length: 1000}, () => bus.send('e', 'A', 'noise', 0)));
	await t.throwsAsync(bus.send('e', 'A', 'noise', 0), {instanceOf: QueueFullError});
	await bus.send('e', 'A', 'wanted', 1);
	t.like(await executor.result('e', 'A'), {message: 1});
});

test('a receive that times out is retried, and then goes to error Work, which may wait too', async t => {
	const {bus, effects} = await running(t, ({effects}) => ({
		...receive('m', {timeout: 40}),
		retry: 1,
		retryIf: error => effects.push(error instanceof TimeoutError),
		error: [sleep('grace', 20), {name: 'remind', func: () => 'reminded'}],
	}));
	t.is(await bus.emitAsync('e', 0), 'reminded');
	t.deepEqual(effects, [true]);
});

for (const [state, options] of Object.entries({delayed: {delay: days}, queued: {}})) {
	test(`cancel ends a job that is ${state} with no worker there, and its id is free again`, async t => {
		const {bus, executor, effects, worker} = await running(t, ({step}) => step('a'), {start: false});
		const outcome = bus.emitSettled('e', 1, {id: 'A', ...options});
		await until(() => executor.job('e', 'A'));
		t.true(await bus.cancel('e', 'A'));
		t.like((await outcome).error, {name: 'AbortError', code: 'CANCELLED'});
		t.false(await bus.cancel('e', 'A'));

		await worker();
		t.is(await bus.emitAsync('e', 2, {id: 'A'}), 2);
		t.deepEqual(effects, ['a']);
	});
}

for (const [how, stop] of Object.entries({
	cancel: bus => bus.cancel('e', 'A'),
	"its caller's abort": (bus, controller) => controller.abort(),
})) {
	test(`${how} wakes a sleeping job to undo it, and that is not logged`, async t => {
		const {bus, executor, effects, asleep, first} = await running(t, ({undone, step}) => [
			undone('a'),
			parallel('both', [[undone('b'), sleep('nap', days)], receive('m')]),
			step('never'),
		]);
		const controller = new AbortController();
		const outcome = bus.emitSettled('e', 1, {id: 'A', signal: controller.signal});
		await asleep();
		await stop(bus, controller);
		t.is((await outcome).error.name, 'AbortError');
		await statusIs(executor, 'e', 'A', 'failed');
		t.deepEqual(effects, ['a', 'b', 'undo b', 'undo a']);
		await first.worker.close();
		t.deepEqual(first.errors, []);
	});
}

test('a job leaves when all its branches and tasks wait, and no finished step runs again', async t => {
	const held = gate();
	const {bus, executor, effects, asleep} = await running(t, ({step, undone}) => [
		step('a', {tasks: [[step('t1'), receive('task'), step('t2')], {name: 'socket', func: () => () => {}}]}),
		parallel('both', {
			x: [undone('x1'), receive('x'), undone('x2')],
			y: [{name: 'slow', func: () => held.promise}, parallel('inner', [[undone('y1'), receive('y')]])],
		}),
		receive('end'),
		failing('last'),
	]);
	await bus.enqueue('e', 1, {id: 'A'});
	await until(() => effects.includes('x1'));
	await bus.send('e', 'A', 'x', 1);
	await until(() => effects.includes('x2'));
	t.is((await executor.job('e', 'A')).status, 'running');

	held.open();
	t.deepEqual((await asleep()).map(({step}) => step).sort(), ['task', 'y']);
	for (const name of ['y', 'task', 'end']) {
		await bus.send('e', 'A', name, 1);
		await (name === 'end' || asleep());
		t.deepEqual(await executor.check(bus), []);
	}

	await t.throwsAsync(executor.result('e', 'A'), {message: 'last'});
	t.deepEqual(effects.slice(0, 6).sort(), ['a', 't1', 't2', 'x1', 'x2', 'y1']);
	t.deepEqual(effects.slice(6), ['undo y1', 'undo x2', 'undo x1']);
});

test('a branch that fails after a wake has its siblings undone once, before error Work', async t => {
	const {bus, effects} = await running(t, ({step, undone}) => [
		undone('a'),
		{
			...parallel('both', [
				[undone('x'), receive('never')],
				[undone('y'), sleep('nap', 30), failing('broken')],
			]),
			error: [step('mend'), sleep('again', 30)],
		},
		failing('last'),
	]);
	await t.throwsAsync(bus.emitAsync('e', 1), {message: 'last'});
	t.deepEqual(effects, ['a', 'x', 'y', 'undo y', 'undo x', 'mend', 'undo a']);
});

test('a task that has failed does not run again when its job wakes, and is reported once', async t => {
	const {bus, effects, first} = await running(t, ({step, effects}) => {
		const broken = (name, fields) => ({
			name,
			...fields,
			func() {
				effects.push(name);
				throw new RangeError(name);
			},
		});
		return [
			step('a', {tasks: [broken('task'), broken('detached', {detached: true})]}),
			sleep('one', 30),
			sleep('two', 30),
			step('b'),
		];
	});
	await t.throwsAsync(bus.emitAsync('e', 1), {instanceOf: RangeError, message: 'task'});
	t.deepEqual(effects, ['a', 'task', 'detached', 'b']);
	t.is(first.errors.length, 1);
});

test('a job that only this worker could undo is refused at its sleep, and undone', async t => {
	const {bus, effects} = await running(t, ({undone}) => [
		{name: 'outer', func: (input, {submit}) => submit(undone('made up'), input)},
		sleep('nap', days),
	]);
	await t.throwsAsync(bus.emitAsync('e', 1), {
		instanceOf: TypeError,
		message: /Step "nap" cannot wait on a queue.*"made up" has an undo/,
	});
	t.deepEqual(effects, ['made up', 'undo made up']);
});

test('a retryDelay and an initialDelay of a second wait in Redis, and outlast their worker', async t => {
	const times = [];
	const {bus, executor, asleep, first, worker} = await running(t, () => ({
		name: 'flaky',
		initialDelay: 1000,
		retry: 1,
		retryDelay: 1000,
		func(input, {attempt}) {
			times.push(Date.now());
			if (attempt === 1) {
				throw new Error('once');
			}

			return attempt;
		},
	}));
	const start = Date.now();
	await bus.enqueue('e', 1, {id: 'A'});
	t.like(await asleep(), [{kind: 'delay', step: 'flaky'}]);
	await until(() => times.length === 1);
	await asleep();
	await first.worker.close();

	await worker();
	t.is(await executor.result('e', 'A'), 2);
	t.true(times[0] - start >= 1000 && times[1] - times[0] >= 1000);
	t.deepEqual(first.errors, []);
});

test('a step added after a sleeper is fine, check names other changes, and a job that failed for one can be retried', async t => {
	const {bus, executor, effects, asleep, first, worker, producer} = await running(
		t,
		({step, undone, variant}) =>
			({
				longer: [undone('a'), receive('m'), step('b')],
				changed: [undone('a'), step('b'), receive('m')],
			})[variant] ?? [undone('a'), receive('m')],
	);
	await bus.enqueue('e', 1, {id: 'A'});
	await asleep();
	await first.worker.close();
	t.deepEqual(await executor.check(producer({variant: 'longer'}).bus), []);
	t.regex((await executor.check(producer({variant: 'changed'}).bus))[0].reason, /step "m" was waiting/);

	const changed = await worker({variant: 'changed'});
	await bus.send('e', 'A', 'm', 'kept');
	await t.throwsAsync(executor.result('e', 'A'), {message: /no longer matches/});
	await changed.worker.close();
	await worker({variant: 'longer'});
	await executor.retry('e', 'A');
	t.like(await executor.result('e', 'A'), {message: 'kept'});
	t.deepEqual(effects, ['a', 'b']);
});

test('a child that sleeps wakes in the slot of the parent that waits for it', async t => {
	const {producer, worker} = await local(t, bus => {
		bus.work('parent', {name: 'parent', func: (input, {emitAsync}) => emitAsync('child', input)});
		bus.work('child', [sleep('nap', 50), {name: 'double', func: input => input * 2}]);
	});
	await worker({concurrency: 1});
	t.is(await producer().bus.emitAsync('parent', 2), 4);
});

test('the failure of a task is logged if its job is cancelled while asleep', async t => {
	const {bus, executor, asleep, first} = await running(t, ({step}) => [
		step('a', {tasks: [failing('task'), {...failing('detached'), detached: true}]}),
		receive('m'),
	]);
	await bus.enqueue('e', 1, {id: 'A'});
	await asleep();
	await bus.cancel('e', 'A');
	await statusIs(executor, 'e', 'A', 'failed');
	t.deepEqual(
		first.errors.map(({error}) => error.message),
		['detached', 'task'],
	);
});

test('a job stays for Work that its step did not await, and neither its failure nor its undo is lost', async t => {
	const {bus, effects, asleep, first} = await running(t, ({undone, step}) => {
		const pause = {
			name: 'pause',
			func: () =>
				new Promise(resolve => {
					setTimeout(resolve, 50);
				}),
		};
		const late = undone('late');
		return [
			step('start', {error: late, func: (fails, {submit}) => void submit([pause, fails ? failing('nested') : late])}),
			receive('m'),
		];
	});
	await bus.enqueue('e', true, {id: 'A'});
	await asleep();
	await until(() => first.errors.length > 0);
	t.deepEqual(
		first.errors.map(({error}) => error.message),
		['nested'],
	);

	await t.throwsAsync(bus.emitAsync('e', false), {
		instanceOf: TypeError,
		message: /"late" has an undo, and the step that submitted it did not await it/,
	});
	t.deepEqual(effects, ['late', 'undo late']);
});
