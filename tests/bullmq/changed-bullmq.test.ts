import {fork} from 'node:child_process';
import {on, once} from 'node:events';
import {readFileSync} from 'node:fs';
import {digestOfScripts, testedVersions} from 'source/redis/bullmq-versions.js';
import {test} from './harness.js';
import {local} from './local.js';

const readJson = file => JSON.parse(readFileSync(new URL(`../../${file}`, import.meta.url), 'utf8'));
const {version} = readJson('package-lock.json').packages['node_modules/bullmq'];
const newVersion = [`version = '${version}'`, "version = '6.999.0'"];
const otherDelays = ['0x1000 ', '0x100000 '];

const define = bus => bus.work('e', {name: 'run', func() {}});

function playWith(t, connection, changes, scenario = 'use') {
	const file = new URL('changed-bullmq-process.ts', import.meta.url);
	const child = fork(file, [JSON.stringify({connection, changes, scenario})], {execArgv: ['--import=tsx']});
	t.teardown(() => child.kill('SIGKILL'));
	const exit = once(child, 'exit');
	const messages = on(child, 'message', {close: ['exit']});
	const nextMessage = async () => (await messages.next()).value[0];
	return {nextMessage, outcome: () => Promise.all([nextMessage(), exit]).then(([outcome]) => outcome)};
}

test('the tested versions are the lowest peer and that of the lockfile', t => {
	const lowest = readJson('package.json').peerDependencies.bullmq.slice(1);
	t.deepEqual([...testedVersions.keys()], [lowest, version]);
	t.is(testedVersions.get(version), digestOfScripts());
});

test('a tested version is not probed', async t => {
	const {server, producer} = await local(t, define);
	await producer().bus.enqueue('e');
	t.notRegex(await server.call('INFO', 'commandstats'), /cmdstat_del:/);
});

test('a new version that behaves the same is probed and works, and the probe leaves no key', async t => {
	const {server, address} = await local(t, define);
	const outcome = await playWith(t, address.connection, [newVersion]).outcome();
	t.deepEqual(outcome, {enqueued: 'done', listed: 'done', started: 'done', ran: ['now']});
	t.regex(await server.call('INFO', 'commandstats'), /cmdstat_xrange:calls=1,/);
	t.deepEqual(await server.call('KEYS', '*probe*'), []);
});

test("the probe needs no more than an ACL for the queue's own keys", async t => {
	const {server, address} = await local(t, define);
	await server.call('ACL', 'SETUSER', 'app', 'on', '>secret', '~bull:test:*', '+@all', '-@dangerous');
	const connection = {...address.connection, username: 'app', password: 'secret'};
	t.like(await playWith(t, connection, [newVersion]).outcome(), {enqueued: 'done', started: 'done'});
});

test('a Redis that is full, and so cannot be probed, can still be listed', async t => {
	const {server, address} = await local(t, define);
	await server.call('CONFIG', 'SET', 'maxmemory', '1');
	t.like(await playWith(t, address.connection, [newVersion], 'list').outcome(), {listed: 'done'});
});

for (const [title, changes, subject] of [
	['another multiplier for delays', [newVersion, otherDelays], 'the scores of delayed jobs'],
	['a patch to the scripts of a tested version', [otherDelays], 'the scores of delayed jobs'],
	[
		'another multiplier for priorities',
		[newVersion, ['0x100000000', '0x10000000']],
		'the scores of jobs with a priority',
	],
	['other keys', [newVersion, ['(name)}:${type}', '(name)}:v7:${type}']], 'the names of its keys'],
	['another name for a field', [newVersion, ['"stc"', '"stalls"']], 'how it counts stalls'],
	['no `createJob`', [newVersion, ['createJob(', 'makeJob(']], 'how it stores and takes a job'],
]) {
	test(`a BullMQ with ${title} is refused before anything is stored or run`, async t => {
		const {server, address} = await local(t, define);
		const {enqueued, listed, started, ran} = await playWith(t, address.connection, changes).outcome();
		t.is(enqueued.code, 'BULLMQ_UNSUPPORTED');
		t.regex(enqueued.message, new RegExp(`BullMQ 6[.\\d]+, which has changed ${subject}\\. Install bullmq ${version}`));
		t.deepEqual([listed, started], [enqueued, enqueued]);
		t.deepEqual(ran, []);
		t.deepEqual(await server.call('KEYS', '*'), []);
	});
}

test('a worker that starts while Redis is away logs the refusal once, and takes no job', async t => {
	const {producer, proxy} = await local(t, define);
	const {bus, executor} = producer();
	await bus.enqueue('e', 'waiting', {id: 'a'});
	const line = await proxy();
	line.silence();
	const {nextMessage, outcome} = playWith(t, line.connection, [newVersion, otherDelays], 'startEarly');
	await nextMessage();
	line.resume();
	t.deepEqual(await outcome(), {refusals: 1, ran: []});
	t.like(await executor.job('e', 'a'), {status: 'waiting'});
});
