import {parallel, receive, sleep} from 'chainbus';
import {gate, never} from '../helpers/index.js';
import {day} from '../helpers/shared-time.js';
import {timed} from './clock.js';
import {test, until} from './harness.js';
import {local} from './local.js';

/** A site whose event `e` has the Work that `define(step, variant)` gives. */
async function siteOf(t, define, options?) {
	const lines = [];
	const step = (name, more) => ({
		name,
		func: () => void lines.push(name),
		undo: () => void lines.push(`undo ${name}`),
		...more,
	});
	const site = await local(
		t,
		(bus, variant) => {
			bus.work('e', define(step, variant));
			bus.work('echo', {name: 'echo', func: input => void lines.push(input)});
		},
		options,
	);
	return {...site, ...timed(t, site), lines};
}

test('a sleeping job holds no worker, shows what it waits for, and outlives workers and Redis', async t => {
	const {bus, executor, worker, server, pass, rest, lines} = await siteOf(
		t,
		step => [step('a'), parallel('all', [sleep('nap', day), receive('ping')]), step('b')],
		{config: ['appendonly yes', 'appendfsync always']},
	);
	const first = await worker();
	t.deepEqual(await bus.enqueue('e', 1, {id: 'x'}), {id: 'x'});
	await rest('e', 'x');
	await bus.emitAsync('echo', 'other');
	await first.worker.close();

	const {
		jobs: [listed],
	} = await executor.jobs({status: 'delayed'});
	const waits = listed.waitsFor.toSorted((a, b) => a.step.localeCompare(b.step));
	const [{until: due}] = waits;
	t.true(Math.abs(due - Date.now() - day) < 60_000);
	t.deepEqual(waits, [
		{kind: 'sleep', step: 'nap', until: due},
		{kind: 'receive', step: 'ping'},
	]);
	t.like(await executor.job('e', 'x'), {...listed, steps: [{name: 'a', path: '0'}]});

	await server.stop();
	await server.start();
	const second = await worker();
	await pass(day);
	await rest('e', 'x');
	const job = await executor.job('e', 'x');
	t.deepEqual(job.waitsFor, [{kind: 'receive', step: 'ping'}]);
	await bus.send('e', 'x', 'ping', 2);
	t.deepEqual(await executor.result('e', 'x'), [1, {input: 1, message: 2}]);
	t.deepEqual([lines, first.errors, second.errors], [['a', 'other', 'b'], [], []]);
});

test('a job that is woken queues with its priority', async t => {
	const {bus, executor, worker, rest, lines} = await siteOf(t, step => [receive('go'), step('woken')]);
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

test('`check` names a change before the point reached, and the job can be retried once the code fits, with its time and messages', async t => {
	const {bus, executor, producer, worker, pass, rest, lines} = await siteOf(t, (step, variant) => {
		const branch = {
			inserted: [step('a'), step('new'), sleep('nap', day)],
			renamed: [step('z'), sleep('nap', day)],
			swapped: [step('a'), receive('nap')],
		}[variant] ?? [step('a'), sleep('nap', day)];
		return [parallel('both', [branch, receive('one')]), receive('two'), ...(variant === 'extended' ? [step('b')] : [])];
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
});

test('a worker that goes while it undoes a failed `parallel` leaves the rest of that to the next', async t => {
	let isStuck = true;
	let tries = 0;
	const {bus, worker, pass, rest, lines} = await siteOf(t, step => ({
		...parallel('both', [
			[step('a', {undo: () => lines.push('undo a') && isStuck && never()}), step('b'), receive('never')],
			[sleep('nap', day), {name: 'flaky', func: () => (tries++ === 0 ? Promise.reject(new Error('once')) : undefined)}],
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
});

test('a step that timed out is undone when it ends, although its job has gone to sleep', async t => {
	const late = gate();
	const {bus, worker, rest, lines} = await siteOf(t, step => [
		step('slow', {timeout: 5, func: () => late.promise, error: step('fallback')}),
		sleep('nap', day),
	]);
	await worker();
	await bus.enqueue('e', 0, {id: 'x'});
	await rest('e', 'x');
	late.open();
	await until(() => lines.length === 2);
	t.deepEqual(lines, ['fallback', 'undo slow']);
});
