import {setTimeout as pause} from 'node:timers/promises';
import {rejection} from '../helpers/index.js';
import {test, until} from './harness.js';
import {commandCount, local, shop, statusIs} from './local.js';

/** A job that a lost reply left behind would wait for this lock to run out, and then be failed. */
const unforgiving = {lockDuration: 600_000, maxStalledCount: 0};

const isScript = words => words[0].startsWith('eval');
const onJob = words => isScript(words) && words[2] === '1' && words[3].includes(':cb-');

test('a caller whose abort is sent twice is counted out once, and the other gets its result', async t => {
	const {producer, worker, proxy} = await local(t, shop().define);
	const {connection, dropReply} = await proxy();
	const [leaving, staying, controller] = [producer({connection}), producer(), new AbortController()];
	const aborted = rejection(leaving.bus.emitAsync('echo', 1, {id: 'x', signal: controller.signal}));
	await statusIs(leaving.executor, 'echo', 'x', 'waiting');
	const result = staying.bus.emitAsync('echo', 1, {id: 'x'});
	await staying.executor.job('echo', 'x');
	await staying.executor.job('echo', 'x');
	const dropped = dropReply(words => onJob(words) && words.length === 6);
	controller.abort();
	await Promise.all([aborted, dropped]);
	await leaving.executor.job('echo', 'x');
	await leaving.executor.close();
	await worker();
	t.is(await result, 1);
});

test('a caller whose joining is sent twice is counted in once, so the job is withdrawn when all have left', async t => {
	const {producer, proxy, client} = await local(t, shop().define);
	const [{connection, dropReply}, redis, controller] = [await proxy(), client(), new AbortController()];
	const [first, second] = [producer(), producer({connection})];
	const results = [rejection(first.bus.emitAsync('echo', 1, {id: 'x', signal: controller.signal}))];
	await statusIs(first.executor, 'echo', 'x', 'waiting');
	const dropped = dropReply(words => onJob(words) && words.length === 7);
	results.push(rejection(second.bus.emitAsync('echo', 1, {id: 'x', signal: controller.signal})));
	await dropped;
	await until(async () => (await redis.get('bull:test:id')) === '3');
	controller.abort('enough');
	t.deepEqual(await Promise.all(results), ['enough', 'enough']);
	await statusIs(first.executor, 'echo', 'x', undefined);
});

test('a submission that is sent twice is one job', async t => {
	const {define, effects} = shop();
	const {producer, worker, proxy} = await local(t, define);
	const {connection, dropReply} = await proxy();
	const {bus, warnings} = producer({connection, keep: 0});
	await worker();
	for (const id of [undefined, 'x']) {
		const dropped = dropReply(/"event":"echo"/);
		t.is(await bus.emitAsync('echo', 1, {id}), 1);
		await dropped;
	}

	t.deepEqual([effects, warnings], [[1, 1], []]);
});

for (const [what, command] of Object.entries({
	'taking a job': words => isScript(words) && words[2] === '11',
	'a checkpoint': /chainbus:step:1/,
	'completing a job and taking the next': /returnvalue \{"format"/,
})) {
	test(`no job stalls or repeats a step when the reply to ${what} is lost`, async t => {
		const {define, effects} = shop();
		const {producer, worker, proxy} = await local(t, define);
		const {connection, dropReply} = await proxy();
		const {bus, executor} = producer({wait: false});
		await Promise.all(['a', 'b'].map(id => bus.emitAsync('order', 1, {id})));
		const dropped = dropReply(command);
		await worker({connection, workerOptions: unforgiving});
		await dropped;
		t.deepEqual(await Promise.all(['a', 'b'].map(id => executor.result('order', id))), ['shipped', 'shipped']);
		t.deepEqual(effects, ['reserve', 'charge', 'ship', 'reserve', 'charge', 'ship']);
	});
}

for (const [what, command] of Object.entries({
	'the rollback': /chainbus:rollback \{/,
	'an undo': /chainbus:undone:1/,
	'failing the job': / failedReason RangeError/,
})) {
	test(`each step is undone once when the reply to ${what} is lost`, async t => {
		const {define, effects, broken} = shop();
		const {producer, worker, proxy} = await local(t, define);
		const {connection, dropReply} = await proxy();
		const dropped = dropReply(command);
		broken.add('ship');
		await worker({connection, workerOptions: unforgiving});
		await Promise.all([dropped, t.throwsAsync(producer().bus.emitAsync('order'), {message: 'ship is down'})]);
		t.deepEqual(effects, ['reserve', 'charge', 'ship', 'refund', 'release']);
	});
}

test('a retry that is sent twice runs the job once more', async t => {
	const {define, effects, broken} = shop();
	const {producer, worker, proxy} = await local(t, define);
	const {connection, dropReply} = await proxy();
	const {bus, executor} = producer({connection});
	broken.add('reserve');
	await worker();
	await t.throwsAsync(bus.emitAsync('order', 1, {id: 'x'}));
	const dropped = dropReply(/LPUSH failedReason failed/);
	t.true(await executor.retry('order', 'x'));
	await dropped;
	await t.throwsAsync(executor.result('order', 'x'));
	t.deepEqual(effects, ['reserve', 'reserve']);
});

test('a socket that has gone silent is replaced', async t => {
	const {producer, worker, proxy} = await local(t, shop().define);
	const link = await proxy();
	const {errors} = await worker({connection: link.connection, connectTimeout: 1000, workerOptions: {drainDelay: 1}});
	link.silence();
	await until(() => errors.length > 0);
	t.regex(errors[0].error.message, /unreachable: no answer/);
	link.resume();
	t.is(await producer().bus.emitAsync('echo', 1), 1);
});

const blockedReader = redis => async () => /id=(\d+)[^\n]*flags=b[^\n]*cmd=xread/.exec(await redis.client('LIST'))?.[1];

test('the event reader goes on after it was unblocked', async t => {
	const {producer, worker, client} = await local(t, shop().define);
	const [{bus, errors}, redis] = [producer(), client()];
	await worker();
	await bus.emitAsync('echo', 1);
	await until(async () => (await redis.client('UNBLOCK', (await blockedReader(redis)()) ?? 0, 'ERROR')) === 1);
	await until(blockedReader(redis));
	t.deepEqual([await bus.emitAsync('echo', 2), errors], [2, []]);
});

test('the event reader rests when idle, whatever shape of replies the client was set to', async t => {
	const {producer, worker, client, server} = await local(t, shop().define);
	const connection = {...server.connection, replyMapping: 'resp3', stringNumbers: true};
	const {bus, executor} = producer({connection});
	await worker({connection});
	t.is(await bus.emitAsync('order', 1, {id: 'x'}), 'shipped');
	await until(blockedReader(client()));
	await pause(300);
	t.true((await commandCount(server, 'xread')) < 20);
	t.like(await executor.jobs(), {jobs: [{id: 'x'}]});
});

test('a running job whose hash is deleted runs when its id is submitted again', async t => {
	const {define, open, reached} = shop('charge');
	const {producer, worker, client} = await local(t, define);
	const [{bus}, redis] = [producer(), client()];
	await worker({concurrency: 2, workerOptions: unforgiving});
	const first = t.throwsAsync(bus.emitAsync('order', 1, {id: 'x'}), {message: /was removed/});
	await reached('charge');
	await redis.del(`bull:test:${await redis.lindex('bull:test:active', 0)}`);
	open('charge');
	t.is(await bus.emitAsync('order', 1, {id: 'x'}), 'shipped');
	await first;
	t.is(await redis.llen('bull:test:active'), 0);
});

test('an id runs although an empty hash was left under it', async t => {
	const {producer, worker, client} = await local(t, shop().define);
	const [{bus}, redis] = [producer(), client()];
	await bus.emitAsync('echo', 1, {id: 'x', wait: false});
	await redis.hdel((await redis.keys('*:cb-*'))[0], 'data');
	const result = bus.emitAsync('echo', 2, {id: 'x'});
	await until(async () => (await redis.get('bull:test:id')) === '2');
	await worker();
	t.is(await result, 2);
});
