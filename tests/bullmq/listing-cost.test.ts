import {test, until} from './harness.js';
import {local} from './local.js';

const mebibyte = 1024 * 1024;
const large = 'x'.repeat(mebibyte);

function define(bus, variant) {
	bus.work('e', {name: 'run', func() {}});
	bus.work('fails', {
		name: 'fail',
		func() {
			throw new RangeError(large);
		},
	});
	if (variant === 'other service') {
		bus.subscribe('exposed', {name: 'listener', func() {}});
	} else {
		bus.expose('exposed');
	}
}

/** How many bytes Redis sends during an action. */
async function bytesSent({server}, action) {
	const sent = async () => Number(/total_net_output_bytes:(\d+)/.exec(await server.call('INFO', 'stats'))[1]);
	const before = await sent();
	const result = await action();
	return {result, bytes: (await sent()) - before};
}

/** The most bytes of hash fields that one script reads during an action. Redis serves nobody else meanwhile. */
async function largestScriptRead({server, client}, action) {
	const monitor = await client().monitor();
	const scripts = [];
	let isOver = false;
	monitor.on('monitor', (time, [command, key, ...fields], source) => {
		if (source !== 'lua') {
			scripts.push([]);
			isOver ||= key === 'over';
		} else if (/^hm?get$/i.test(command)) {
			scripts.at(-1).push(...fields.map(field => [key, field]));
		}
	});
	let result;
	try {
		result = await action();
		await server.call('ECHO', 'over');
		await until(() => isOver);
	} finally {
		monitor.disconnect();
	}

	let bytes = 0;
	for (const reads of scripts) {
		let sum = 0;
		for (const [key, field] of reads) {
			sum += await server.call('HSTRLEN', key, field);
		}

		bytes = Math.max(bytes, sum);
	}

	return {result, bytes};
}

async function withLargeJobs(t, {isFromRelease = false} = {}) {
	const site = await local(t, define);
	const {bus, executor} = site.producer();
	const {worker} = await site.worker({variant: 'other service', queue: 'other', from: ['test']});
	await worker.close();
	for (let index = 0; index < 5; index++) {
		await bus.enqueue('e', large, {id: String(index)});
		await bus.emitAsync('exposed', large);
	}

	for (const key of isFromRelease ? await site.server.call('KEYS', '*:cb-*') : []) {
		await site.server.call('HDEL', key, 'chainbus-head');
	}

	return {...site, bus, executor};
}

const readers = [
	['jobs({limit: 1})', async ({executor}) => (await executor.jobs({limit: 1})).jobs[0].id, '0'],
	['job()', async ({executor}) => (await executor.job('e', '3')).id, '3'],
	['check()', async ({executor}) => (await executor.check({getWork() {}})).length, 5],
	['subscribers()', async ({executor}) => (await executor.subscribers())[0].backlog, 5],
];

for (const [name, read, expected] of readers) {
	test(`${name} reads no large input`, async t => {
		const site = await withLargeJobs(t);
		const {result, bytes} = await bytesSent(site, () => read(site));
		t.is(result, expected);
		t.true(bytes < 20_000, `Redis sent ${bytes} bytes`);
		t.true((await largestScriptRead(site, () => read(site))).bytes < 20_000);
	});

	test(`${name} reads a large input of an earlier release outside Lua, and only once`, async t => {
		const site = await withLargeJobs(t, {isFromRelease: true});
		const {result, bytes} = await largestScriptRead(site, () => read(site));
		t.is(result, expected);
		t.true(bytes < 20_000, `a script read ${bytes} bytes`);
		t.true((await bytesSent(site, () => read(site))).bytes < 20_000);
	});
}

test('a page fetches the inputs of an earlier release only as far as it goes', async t => {
	const site = await withLargeJobs(t, {isFromRelease: true});
	const {bytes} = await bytesSent(site, () => site.executor.jobs({limit: 1}));
	t.true(bytes < 3 * mebibyte, `Redis sent ${bytes} bytes`);
});

test('a large failure is listed whole, and read outside Lua', async t => {
	const site = await local(t, define);
	const {bus, executor} = site.producer();
	await site.worker();
	await t.throwsAsync(bus.emitAsync('fails'));
	const {result, bytes} = await largestScriptRead(site, () => executor.jobs());
	t.true(result.jobs[0].error.message === large);
	t.true(bytes < 100_000, `a script read ${bytes} bytes`);
});

test('many inputs of a middling size are spread over several scripts', async t => {
	const site = await local(t, define);
	const {bus, executor} = site.producer();
	await Promise.all(Array.from({length: 60}, () => bus.enqueue('e', large.slice(0, 50_000))));
	const {result, bytes} = await largestScriptRead(site, () => executor.jobs());
	t.is(result.jobs.length, 60);
	t.true(bytes < mebibyte, `a script read ${bytes} bytes`);
});

/** Jobs with one and the same score, as an earlier release gave to all that were due at one Date. */
async function withEqualScores(t, count) {
	const site = await local(t, define);
	const {bus, executor} = site.producer();
	await Promise.all(Array.from({length: count}, (_, id) => bus.enqueue('e', 0, {id: String(id), delay: 86_400_000})));
	const score = (Date.now() + 86_400_000) * 0x10_00;
	const jobIds = await site.server.call('ZRANGE', 'bull:test:delayed', 0, -1);
	await site.server.call('ZADD', 'bull:test:delayed', ...jobIds.flatMap(id => [score, id]));
	return {...site, executor};
}

async function idsByPages(executor, options, afterPage = () => {}) {
	const ids = [];
	let cursor;
	do {
		const page = await executor.jobs({...options, cursor});
		ids.push(...page.jobs.map(({id}) => id));
		await afterPage(page);
		({cursor} = page);
	} while (cursor !== undefined);

	return ids;
}

test('paging through four times as many jobs of one score costs four times as much', async t => {
	const costs = [];
	for (const count of [500, 2000]) {
		const site = await withEqualScores(t, count);
		const {result, bytes} = await bytesSent(site, () => idsByPages(site.executor, {status: 'delayed'}));
		t.is(result.length, count);
		t.is(new Set(result).size, count);
		costs.push(bytes);
	}

	t.true(costs[1] < 4.2 * costs[0], `Redis sent ${costs.join(' and ')} bytes`);
});

test('paging through jobs of one score misses none when the job at the cursor has left', async t => {
	const {executor} = await withEqualScores(t, 50);
	const expected = await idsByPages(executor, {status: 'delayed'});
	const cancelLast = ({jobs}) => executor.cancel('e', jobs.at(-1).id);
	t.deepEqual(await idsByPages(executor, {status: 'delayed', limit: 7}, cancelLast), expected);
});

test('paging through finished jobs of one score misses none when the job at the cursor is removed', async t => {
	const {executor, server} = await withEqualScores(t, 50);
	await Promise.all(Array.from({length: 50}, (_, id) => executor.cancel('e', String(id))));
	const jobIds = await server.call('ZRANGE', 'bull:test:failed', 0, -1);
	const now = Date.now();
	await server.call('ZADD', 'bull:test:failed', ...jobIds.flatMap(id => [now, id]));
	const expected = await idsByPages(executor, {status: 'failed'});
	t.deepEqual(await idsByPages(executor, {status: 'failed', limit: 7}), expected);
	const removeLast = ({jobs}) => executor.remove('e', jobs.at(-1).id);
	t.deepEqual(await idsByPages(executor, {status: 'failed', limit: 7}, removeLast), expected);
});
