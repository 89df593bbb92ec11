import {fork} from 'node:child_process';
import {once} from 'node:events';
import {createRedisServer, hasRedisServer, howToGetRedis} from '../../examples/services/redis-server.js';
import {inOwnProcess, median, printTable, verdict} from '../harness.js';
import {asleepRows} from './asleep.js';
import {reactionRows} from './reactions.js';
import {roundCount, sized} from './size.js';

const durable = ['--appendonly', 'yes', '--appendfsync', 'always'];

const cases = {
	bare: {isBare: true, event: 'one'},
	one: {event: 'one'},
	bareAlone: {isBare: true, event: 'one', callers: 1, total: 2000},
	alone: {event: 'one', callers: 1, total: 2000},
	bareDurable: {isBare: true, event: 'five', total: 4000, settings: durable},
	durable: {event: 'five', total: 4000, settings: durable},
	eleven: {event: 'eleven', total: 4000},
	twoWorkers: {event: 'one', workers: 2},
	slow: {event: 'slow', callers: 200, total: 2000},
	slowTwoWorkers: {event: 'slow', callers: 200, total: 2000, workers: 2},
	crowd: {event: 'one', callers: 10_000},
};

/** A Redis, workers and a producer, each a new process. */
async function measure({workers = 1, settings = [], ...given}) {
	const redis = await createRedisServer(settings);
	const config = JSON.stringify({
		connection: redis.connection,
		queue: 'bench',
		callers: 100,
		...given,
		total: sized(given.total ?? 10_000),
	});
	const children = [];
	try {
		await redis.start();
		children.push(...Array.from({length: workers}, () => fork(new URL('worker.js', import.meta.url), [config])));
		await Promise.all(children.map(child => once(child, 'message')));
		return await inOwnProcess('queue/producer.js', config);
	} finally {
		await Promise.all(children.filter(child => child.kill()).map(child => once(child, 'exit')));
		await redis.dispose();
	}
}

export default async function queue() {
	if (!hasRedisServer()) {
		console.log(`\nSkipping the queue benchmarks: ${howToGetRedis}`);
		return;
	}

	const rounds = [];
	for (let round = 0; round < roundCount; round++) {
		rounds.push({});
		for (const [name, options] of Object.entries(cases)) {
			rounds[round][name] = await measure(options);
		}
	}

	const rate = name => median(rounds.map(round => round[name].perSecond));
	const ratio = (name, peer) => median(rounds.map(round => round[name].perSecond / round[peer].perSecond));
	const versus = (name, peer) =>
		`${rate(name).toFixed(0)} against ${rate(peer).toFixed(0)} jobs/s, ${ratio(name, peer).toFixed(2)}`;
	const latency = key => {
		const [ours, theirs] = ['alone', 'bareAlone'].map(name => median(rounds.map(round => round[name][key])).toFixed(2));
		return `${ours} against ${theirs} ms, ${median(rounds.map(round => round.alone[key] / round.bareAlone[key])).toFixed(2)}`;
	};

	const most = (name, key) => Math.max(...rounds.map(round => round[name][key]));

	printTable('Queue: workers at concurrency 50', [
		{
			Work: 'one step, against bare BullMQ `add` and `waitUntilFinished`',
			Result: `${versus('one', 'bare')} (aim 1.00 ${verdict(ratio('one', 'bare') >= 1)})`,
		},
		{
			Work: 'one job in flight, against bare BullMQ',
			Result: `median ${latency('typical')}; 99th percentile ${latency('slow')}`,
		},
		{
			Work: 'five steps with `appendfsync always`, against bare BullMQ with `updateData` between steps',
			Result: versus('durable', 'bareDurable'),
		},
		{
			Work: 'one checkpoint, from eleven steps against one',
			Result: `${((1e6 / rate('eleven') - 1e6 / rate('one')) / 10).toFixed(0)} µs, where a one-step job takes ${(1e6 / rate('one')).toFixed(0)} µs`,
		},
		{Work: 'two workers against one, an empty step', Result: versus('twoWorkers', 'one')},
		{Work: 'two workers against one, a step that waits 50 ms', Result: versus('slowTwoWorkers', 'slow')},
		{
			Work: '10,000 callers at once, against 100',
			Result: `${most('crowd', 'connections')} against ${most('one', 'connections')} connections in all, ${most('crowd', 'warnings')} warnings, ${rate('crowd').toFixed(0)} jobs/s`,
		},
		...(await reactionRows()),
		...(await asleepRows()),
	]);
}
