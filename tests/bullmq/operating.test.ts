import {Queue} from 'bullmq';
import {test, until} from './harness.js';
import {local, shop} from './local.js';
import {allJobs} from '../suite/harness/pages.js';

test("jobs() leaves out another program's jobs", async t => {
	const {producer, client} = await local(t, shop().define);
	const queue = new Queue('test', {connection: client()});
	await queue.add('foreign', {input: 1}, {delay: 1e6});
	await queue.close();
	t.deepEqual(await producer().executor.jobs(), {jobs: [], cursor: undefined});
});

test('pages give each job once, also when many ended at one time and earlier ones are removed meanwhile', async t => {
	const {producer, worker, client} = await local(t, shop().define);
	const [{bus, executor}, redis] = [producer({wait: false}), client()];
	const ids = Array.from({length: 450}, (_, id) => String(id));
	await Promise.all(ids.map(id => bus.emitAsync(id % 150 === 0 ? 'order' : 'echo', 1, {id})));

	await worker({concurrency: 50});
	await until(async () => (await redis.zcard('bull:test:completed')) === 450);
	await redis.zadd(
		'bull:test:completed',
		...(await redis.zrange('bull:test:completed', 0, -1)).flatMap(id => [Date.UTC(2100), id]),
	);
	const pages = await allJobs(executor, {status: 'completed'}, ([{event, id}]) => executor.remove(event, id));
	t.deepEqual(
		pages
			.flat()
			.map(({id}) => id)
			.sort(),
		ids.toSorted(),
	);
});

const retries = {
	"a dashboard's Retry": async ({queue}) => (await queue.getFailed())[0].retry(),
	"a dashboard's Retry that resets the counts": async ({queue}) =>
		(await queue.getFailed())[0].retry('failed', {resetAttemptsMade: true, resetAttemptsStarted: true}),
	"a dashboard's Retry all": ({queue}) => queue.retryJobs(),
};

for (const [title, retry] of Object.entries(retries)) {
	test(`${title} resumes at the failed step, or starts afresh with new keys after an undo`, async t => {
		const {define, effects, keys, broken} = shop();
		const {producer, worker, client} = await local(t, define);
		const [{bus, executor}, queue] = [producer(), new Queue('test', {connection: client()})];
		await worker();
		for (const [event, again, distinctKeys] of [
			['plain order', ['ship'], 3],
			['order', ['reserve', 'charge', 'ship'], 6],
		]) {
			keys.length = 0;
			broken.add('ship');
			await t.throwsAsync(bus.emitAsync(event, 1, {id: 'x'}));
			effects.length = 0;
			broken.clear();
			await retry({queue});
			t.deepEqual([await executor.result(event, 'x'), effects, new Set(keys).size], ['shipped', again, distinctKeys]);
			t.like(await executor.job(event, 'x'), {status: 'completed', error: undefined, undos: []});
		}

		await queue.close();
	});
}

test('remove() leaves no key of the job', async t => {
	const {producer, worker, client} = await local(t, shop().define);
	const {bus, executor} = producer();
	await worker();
	await bus.emitAsync('echo', {a: 1, b: 2}, {id: 'x'});

	// Without the colon, the pattern would also match some of the random ids that workers have.
	const jobKeys = () => client().keys('*:cb-*');
	t.notDeepEqual(await jobKeys(), []);
	t.true(await executor.remove('echo', 'x'));
	t.deepEqual(await jobKeys(), []);
});
