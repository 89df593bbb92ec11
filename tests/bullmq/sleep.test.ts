import {parallel, receive, sleep} from 'chainbus';
import {day} from '../helpers/index.js';
import {timed} from './clock.js';
import {test} from './harness.js';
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
