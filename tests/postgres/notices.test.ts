import ava from 'ava';
import {migrate} from 'chainbus/postgres';
import {until} from '../helpers/index.js';
import {canTest} from '../helpers/stores.js';
import {place, test} from './harness.js';
import {startPgBouncer, startPostgres} from './servers/index.js';

const testWithPgBouncer = canTest('pgbouncer') ? ava.serial : ava.serial.skip;

/** Resolves once it listens, which it says with a call that has no details. */
async function listening(database) {
	const calls = [];
	database.listen('topic', details => calls.push(details));
	await until(() => calls.length > 0);
	return calls;
}

test('notices are sent apart from all writes, and a burst of jobs takes few', async t => {
	const server = await startPostgres({log_statement: 'all', log_parameter_max_length: 0, log_line_prefix: '@@'});
	t.teardown(() => server.dispose());
	const site = await place(t);
	const {bus, executor} = site.producer({connection: server.url});
	await Promise.all(Array.from({length: 100}, (_, index) => bus.enqueue('double', index)));
	await executor.close();
	await until(() => server.log().includes('pg_notify'));

	const notices = server
		.log()
		.split('@@')
		.filter(entry => /notify/i.test(entry));
	t.true(notices.length < 20);
	t.deepEqual(
		notices.filter(entry => /insert|update|delete/i.test(entry)),
		[],
	);
});

test('more details than fit one notice all arrive, and one that fits none says that anything may have changed', async t => {
	const site = await place(t);
	const calls = await listening(site.database());
	const sender = site.database();
	const details = Array.from({length: 1000}, (_, index) => `détail ${index}`.padEnd(40, 'é'));
	for (const detail of details) {
		sender.notify('topic', detail);
	}

	await until(() => calls.flat().length > details.length);
	t.deepEqual(calls.splice(0).flat(), [undefined, ...details]);

	sender.notify('topic', 'x'.repeat(9000));
	await until(() => calls.length > 0);
	t.deepEqual(calls, [undefined]);
});

test('a listener whose connection has died in silence finds that out, and listens again', async t => {
	const site = await place(t);
	const proxy = await site.proxy();
	const calls = await listening(site.database({connection: proxy.url, connectTimeout: 1000}));
	proxy.silence();
	proxy.resume();
	calls.length = 0;
	await until(() => calls.length > 0);

	const sender = site.database();
	await until(() => (sender.notify('topic', 'again'), calls.some(Boolean)));
	t.deepEqual(calls.find(Boolean), ['again']);
});

testWithPgBouncer('behind PgBouncer in transaction mode, tables are migrated and jobs run', async t => {
	const calls = [];
	const site = await place(t, bus =>
		bus.work(
			'double',
			{name: 'double', func: value => (calls.push(value), value * 2)},
			{key: value => String(value % 3)},
		),
	);
	const bouncer = await startPgBouncer(site.server);
	t.teardown(() => bouncer.dispose());
	const options = {connection: bouncer.url, connectTimeout: 30_000};
	await Promise.all([1, 2, 3, 4, 5, 6].map(() => migrate({...site.address, ...options})));

	const {errors} = await site.worker({...options, concurrency: 5, pollInterval: 100});
	const {bus} = site.producer(options);
	const inputs = Array.from({length: 30}, (_, index) => index);
	t.deepEqual(
		await Promise.all(inputs.map(input => bus.emitAsync('double', input))),
		inputs.map(input => input * 2),
	);
	t.is(calls.length, inputs.length);
	t.deepEqual(errors, []);
	t.true(bouncer.log().split('when not linked').length < 5);
});

testWithPgBouncer('behind PgBouncer in session mode, notices pass', async t => {
	const site = await place(t);
	const bouncer = await startPgBouncer(site.server, 'session');
	t.teardown(() => bouncer.dispose());
	const calls = await listening(site.database({connection: bouncer.url}));
	site.database().notify('topic', 'passed');
	await until(() => calls.length > 1);
	t.deepEqual(calls, [undefined, ['passed']]);
});
