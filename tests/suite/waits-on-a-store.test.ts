import {parallel, receive, sleep} from 'chainbus';
import {gate, never} from '../helpers/index.js';
import {day, onEveryStore, until, withoutWorkers} from './harness/index.js';
import {failing, siteWith, storeWith} from './harness/one-event.js';

onEveryStore(
	'a sleeping job holds no worker, shows until when, and goes on elsewhere with its keys and undos',
	async (t, start) => {
		const keys = [];
		const note = name => ({name, func: (input, {key}) => void keys.push(key)});
		const {bus, executor, effects, asleep, first, worker} = await storeWith(start, ({undone}) => [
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
	},
);

onEveryStore('sleeping uses up no attempt, and does not count as a lost worker', async (t, start) => {
	const naps = Array.from({length: 15}, (_, index) => sleep(`nap ${index}`, 15));
	const {bus} = await siteWith(start, () => [naps, {name: 'end', func: (input, {attempt}) => attempt}], {
		maxStalledCount: 0,
	});
	t.is(await bus.emitAsync('e'), 1);
});

onEveryStore('a job leaves when all its branches and tasks wait, and no finished step runs again', async (t, start) => {
	const held = gate();
	const {bus, executor, effects, asleep} = await storeWith(start, ({step, undone}) => [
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
		if (name !== 'end') {
			await asleep();
		}

		t.deepEqual(await executor.check(bus), []);
	}

	await t.throwsAsync(executor.result('e', 'A'), {message: 'last'});
	t.deepEqual(effects.slice(0, 6).sort(), ['a', 't1', 't2', 'x1', 'x2', 'y1']);
	t.deepEqual(effects.slice(6), ['undo y1', 'undo x2', 'undo x1']);
});

onEveryStore('a job that only this worker could undo is refused at its sleep, and undone', async (t, start) => {
	const {bus, effects} = await storeWith(start, ({undone}) => [
		{name: 'outer', func: (input, {submit}) => submit(undone('made up'), input)},
		sleep('nap', day),
	]);
	await t.throwsAsync(bus.emitAsync('e', 1), {
		instanceOf: TypeError,
		message: /Step "nap" cannot wait on a queue.*"made up" has an undo/,
	});
	t.deepEqual(effects, ['made up', 'undo made up']);
});

onEveryStore(
	'a step added after a sleeper is fine, check names other changes, and a job that failed for one can be retried',
	async (t, start) => {
		const {bus, executor, effects, asleep, first, worker, producer} = await storeWith(
			start,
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
	},
);

onEveryStore(
	'a job stays for Work that its step did not await, and neither its failure nor its undo is lost',
	async (t, start) => {
		const {bus, effects, asleep, first} = await storeWith(start, ({undone, step}) => {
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
	},
);

/** A site whose event `e` has the Work that `define(step, variant)` gives. */
async function siteOf(start, define) {
	const lines = [];
	const step = (name, more) => ({
		name,
		func: () => void lines.push(name),
		undo: () => void lines.push(`undo ${name}`),
		...more,
	});
	const site = await start(
		(bus, variant) => {
			bus.work('e', define(step, variant));
			bus.work('echo', {name: 'echo', func: input => void lines.push(input)});
		},
		{...withoutWorkers, hasClock: true},
	);
	return {...site, lines};
}

onEveryStore('a job that is woken queues with its priority', async (t, start) => {
	const {bus, executor, worker, rest, lines} = await siteOf(start, step => [receive('go'), step('woken')]);
	const first = await worker();
	await bus.enqueue('e', 0, {id: 'x', priority: 5});
	await rest('e', 'x');
	await first.worker.close();
	await bus.enqueue('echo', 'low', {id: 'low', priority: 4});
	await bus.enqueue('echo', 'high', {priority: 6});
	await bus.send('e', 'x', 'go', 0);
	await worker();
	await executor.result('echo', 'low');
	t.deepEqual(lines, ['high', 'woken', 'low']);
});

onEveryStore(
	'`check` names a change before the point reached, and the job can be retried once the code fits, with its time and messages',
	async (t, start) => {
		const {bus, executor, producer, worker, pass, rest, lines} = await siteOf(start, (step, variant) => {
			const branch = {
				inserted: [step('a'), step('new'), sleep('nap', day)],
				renamed: [step('z'), sleep('nap', day)],
				swapped: [step('a'), receive('nap')],
			}[variant] ?? [step('a'), sleep('nap', day)];
			return [
				parallel('both', [branch, receive('one')]),
				receive('two'),
				...(variant === 'extended' ? [step('b')] : []),
			];
		});
		const first = await worker();
		await bus.enqueue('e', 0, {id: 'x'});
		await rest('e', 'x');
		await first.worker.close();
		const reasons = async variant => (await executor.check(producer({variant}).bus)).map(({reason}) => reason).join();
		t.is(await reasons('extended'), '');
		t.regex(await reasons('inserted'), /step "nap" was waiting/);
		t.regex(await reasons('swapped'), /step "nap" was waiting/);
		t.regex(await reasons('renamed'), /step "a" had finished/);

		const nap = (await executor.job('e', 'x')).waitsFor.find(({kind}) => kind === 'sleep');
		await bus.send('e', 'x', 'one', 1);
		await bus.send('e', 'x', 'two', 2);
		const wrong = await worker({variant: 'inserted'});
		await t.throwsAsync(executor.result('e', 'x'), {message: /no longer matches/});
		await wrong.worker.close();

		await worker({variant: 'extended'});
		t.true(await executor.retry('e', 'x'));
		await rest('e', 'x');
		t.deepEqual((await executor.job('e', 'x')).waitsFor, [nap]);
		await pass(day);
		t.deepEqual(await executor.result('e', 'x'), {input: [0, {input: 0, message: 1}], message: 2});
		t.deepEqual(lines, ['a', 'b']);
	},
);

onEveryStore(
	'a worker that goes while it undoes a failed `parallel` leaves the rest of that to the next',
	async (t, start) => {
		let isStuck = true;
		let tries = 0;
		const {bus, worker, pass, rest, lines} = await siteOf(start, step => ({
			...parallel('both', [
				[step('a', {undo: () => lines.push('undo a') && isStuck && never()}), step('b'), receive('never')],
				[
					sleep('nap', day),
					{name: 'flaky', func: () => (tries++ === 0 ? Promise.reject(new Error('once')) : undefined)},
				],
			]),
			error: {name: 'recover', func: ({error}) => error.message},
		}));
		const first = await worker();
		const result = bus.emitAsync('e', 0, {id: 'x'});
		await rest('e', 'x');
		await pass(day);
		await until(() => lines.includes('undo a'));
		await first.worker.close({timeout: 0});
		isStuck = false;
		await worker();
		t.is(await result, 'once');
		t.deepEqual([lines.filter(line => !line.startsWith('undo')), lines.at(-1), tries], [['a', 'b'], 'undo a', 1]);
		t.is(lines.filter(line => line === 'undo a').length, 2);
	},
);
