import {redact} from 'source/queue/link/redact.js';
import {withoutArguments} from 'source/redis/problems.js';
import {test, until} from './harness.js';
import {local, shop, statusIs} from './local.js';

test('a failure that was delivered is not logged when the job is retried and fails again', async t => {
	let calls = 0;
	const {producer, worker, proxy} = await local(t, bus =>
		bus.work('fail', {name: 'a', func: () => Promise.reject(new Error(`call ${++calls}`))}),
	);
	const [{bus, executor}, slow] = [producer(), await proxy()];
	const first = await worker({connection: slow.connection});
	await bus.emitAsync('fail', 1, {id: 'x', wait: true}).catch(() => slow.silence());

	// The first worker cannot look for its receipt before the second failure is stored.
	const second = await worker();
	await executor.retry('fail', 'x');
	await until(() => second.errors.length > 0);
	slow.resume();
	await first.worker.close();
	t.deepEqual(
		[...first.errors, ...second.errors].map(({error}) => error.message).filter(message => message.startsWith('call')),
		['call 2'],
	);
});

test("a password is masked where Redis quotes it, and not within Redis's own words", t => {
	t.is(redact('NOPERM this user has no permissions', ['p', 'user']), 'NOPERM this user has no permissions');
	t.is(
		withoutArguments("ERR unknown command 'auth', with args beginning with: 'p' "),
		"ERR unknown command 'auth', with args beginning with: ***",
	);
	t.is(redact("ERR Syntax error in HELLO option 'p'", ['p']), "ERR Syntax error in HELLO option '***'");
	t.is(redact('ERR no such token=correct-horse-battery', ['correct-horse-battery']), 'ERR no such token=***');
});

for (const command of ['hset', 'evalsha', 'lrem']) {
	test(`startWorker rejects under an ACL without ${command}`, async t => {
		const {server, worker} = await local(t, shop().define, {config: [`user app on >p ~* &* +@all -${command}`]});
		const {message} = await t.throwsAsync(
			worker({connection: {...server.connection, username: 'app', password: 'p'}}),
			{message: new RegExp(command, 'i')},
		);
		t.false(message.includes('***'));
		t.deepEqual(await server.call('KEYS', '*try-out'), []);
	});
}

test('check() and job() read a retried job while Redis refuses writes', async t => {
	const {define, broken} = shop();
	const {server, producer, worker} = await local(t, define);
	const [{bus, executor}, first] = [producer({connectTimeout: 2000}), await worker()];
	broken.add('ship');
	await bus.emitAsync('order', 1, {id: 'x', wait: false});
	await statusIs(executor, 'order', 'x', 'failed');
	await first.worker.close();
	await executor.retry('order', 'x');
	await server.call('CONFIG', 'SET', 'min-replicas-to-write', 1);
	t.deepEqual(await executor.check(bus), []);
	t.like(await executor.job('order', 'x'), {status: 'waiting', steps: [], undos: []});
});
