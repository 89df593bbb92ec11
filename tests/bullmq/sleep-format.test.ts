import {readFileSync} from 'node:fs';
import {parallel, receive, sleep} from 'chainbus';
import {day} from '../helpers/index.js';
import {timed} from './clock.js';
import {test} from './harness.js';
import {local} from './local.js';

// The fixture was made from this Work, so neither may change.
function define(bus, lines) {
	const step = name => ({name, func: () => void lines.push(name), undo: () => void lines.push(`undo ${name}`)});
	const failing = name => ({
		name,
		func: (input, {attempt}) => lines.push(`${name} ${attempt}`) && Promise.reject(new Error(name)),
	});
	bus.work('waits', [
		{
			...parallel('failed', [
				[step('a'), receive('never')],
				[receive('go'), failing('branch')],
			]),
			error: {name: 'recover', func: () => 0},
		},
		parallel('all', [[step('b'), sleep('nap', day)], receive('one')]),
		receive('two'),
	]);
	bus.work('fails', [
		{...step('c'), tasks: failing('task')},
		{...failing('flaky'), retry: 1, retryDelay: day, error: {name: 'recover', func: () => 0}},
	]);
	bus.work('tick', {name: 'tick', func() {}});
}

test('stored sleeping jobs, messages and schedules are still understood', async t => {
	const {hashes, sets} = JSON.parse(readFileSync(new URL('fixtures/waits.json', import.meta.url), 'utf8'));
	const lines = [];
	const site = await local(t, bus => define(bus, lines));
	const {bus, executor, setTo} = timed(t, site);
	const redis = site.client();
	await Promise.all([
		...Object.entries(hashes).map(([key, hash]) => redis.hset(key, hash)),
		...Object.entries(sets).map(([key, members]) => redis.zadd(key, ...members)),
	]);

	t.like(await executor.job('waits', 'x'), {status: 'delayed', waitsFor: [{kind: 'sleep', step: 'nap'}]});
	t.like(await executor.schedules(), [{event: 'tick', id: 'daily', timezone: 'Europe/Berlin', data: 'data'}]);
	await bus.send('waits', 'x', 'two', 'again', {key: 'key'});
	await setTo('2040-01-02T13:00Z');
	await site.worker();
	t.deepEqual(await executor.result('waits', 'x'), {input: [0, {input: 0, message: 1}], message: 2});
	await t.throwsAsync(executor.result('fails', 'x'), {message: 'task'});
	t.is(await executor.result('tick', 'daily/2040-01-01T23:00:00.000Z'), 'data');
	t.deepEqual(lines, ['flaky 2', 'undo c']);
});
