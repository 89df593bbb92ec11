import {readFileSync} from 'node:fs';
import {timed} from './clock.js';
import {defineStored} from './format-2.js';
import {test, until} from './harness.js';
import {local} from './local.js';
import {restore} from './redis-dump.js';

// Never rewrite this fixture: it is what users of format 2 have in their Redis. It holds, as of noon on 1 January 2040:
// sign-up a1, whose worker died after the seal; a2, which waits for its key; the subscriber jobs of a1 and of login b;
// two orders asleep in their branches, one with a message taken and one unread; a schedule; another service's registration.
const stored = JSON.parse(readFileSync(new URL('fixtures/format-2.json', import.meta.url), 'utf8'));

const keyOf = id =>
	Object.values(stored.hashes)
		.map(({data = '{}'}) => JSON.parse(data))
		.find(record => record.id === id).key;

test('subscriber jobs, ticks, seals, lines, waits, messages and branches of format 2 are still understood', async t => {
	const keys = new Map();
	const lines = [];
	const site = await local(
		t,
		defineStored((line, key) => void (lines.push(line) && keys.set(line, key))),
	);
	const {bus, executor, setTo} = timed(t, site);
	const redis = site.client();
	await restore(redis, stored);
	await setTo('2040-01-01T12:10Z');

	t.deepEqual(await executor.check(bus), []);
	t.like(await executor.job('user:signup', 'a2'), {waitsFor: [{kind: 'key'}]});
	t.like(await executor.job('order', 'paid'), {status: 'delayed', waitsFor: [{kind: 'sleep', step: 'nap'}]});
	t.like(await executor.schedules(), [
		{event: 'report', id: 'daily', cron: '0 0 * * *', timezone: 'Europe/Berlin', data: new Set([1])},
	]);
	t.deepEqual(await executor.subscribers(), [{queue: 'crm', name: 'contact', events: ['user:*'], backlog: 1}]);
	t.false(await bus.cancel('user:signup', 'a1'), 'It is sealed');
	t.true(await bus.cancel('order', 'unpaid'));

	// A new job joins the stored line, and a stored message's key still counts.
	await bus.enqueue('user:signup', new Map([['id', 'a3']]), {id: 'a3', state: {tenant: 'acme'}});
	t.like(await executor.job('user:signup', 'a3'), {waitsFor: [{kind: 'key'}]});
	t.true(await bus.send('order', 'paid', 'review', 'again', {key: 'once'}));
	t.deepEqual(
		(await Promise.all(Object.keys(stored.hashes).map(key => redis.hget(key, 'chainbus:mail:unread')))).filter(
			count => count > 0,
		),
		['1'],
	);

	const workers = await Promise.all([
		site.worker({workerOptions: {stalledInterval: 100}}),
		site.worker({variant: 'crm', queue: 'crm', from: ['test']}),
	]);
	const of = name => lines.filter(line => line.startsWith(name));
	await until(() => of('mail').length >= 4 && of('contact').length >= 4);
	t.is(await executor.result('user:signup', 'a1'), 7n);
	t.deepEqual(of('create'), ['create a2', 'create a3']);
	for (const name of ['mail', 'contact']) {
		t.deepEqual(of(name), [
			`${name} user:login b its data acme`,
			...['a1', 'a2', 'a3'].map(id => `${name} user:signup ${id} 7 acme`),
		]);
		t.is(keys.get(of(name)[0]), `${keyOf(`${name}/b`)}:0`);
	}

	await t.throwsAsync(executor.result('order', 'unpaid'), {name: 'AbortError'});
	t.deepEqual([of('undo').slice(0, 2).sort(), of('undo').slice(2)], [['undo bill', 'undo pack'], ['undo reserve']]);

	await setTo('2040-01-02T13:00Z');
	t.deepEqual(await executor.result('order', 'paid'), [new Date(5), 'good']);
	t.deepEqual(
		lines.filter(line => !line.includes(' ')),
		['ship'],
	);
	t.is(keys.get('ship'), `${keyOf('paid')}:1.b0.2`);
	const tick = 'daily/2040-01-01T23:00:00.000Z';
	await until(() => executor.job('report', tick));
	t.deepEqual(await executor.result('report', tick), new Set([1]));
	t.deepEqual(
		workers.flatMap(({errors}) => errors),
		[],
	);
	await until(async () => (await redis.keys('*chainbus:*line*')).length === 0);
});
