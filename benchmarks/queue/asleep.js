import assert from 'node:assert/strict';
import {fork} from 'node:child_process';
import {once} from 'node:events';
import {setTimeout as pause} from 'node:timers/promises';
import {QueueExecutor} from 'chainbus/bullmq';
import {Redis} from 'ioredis';
import {createRedisServer} from '../../examples/services/redis-server.js';
import {inOwnProcess, median, verdict} from '../harness.js';
import {createBus} from './bus.js';
import {roundCount, sized} from './size.js';

const sleepers = sized(100) * 1000;

/** Four of the worker's longest blocking waits. */
const idleSeconds = sized(20);

/** A Redis and a worker that has run `sleepers` jobs of this event, so that both sites are as warm. */
async function startSite(event, cleanups) {
	const redis = await createRedisServer();
	cleanups.push(() => redis.dispose());
	await redis.start();
	const address = {connection: redis.connection, queue: 'bench'};
	const worker = fork(new URL('worker.js', import.meta.url), [JSON.stringify(address)], {execArgv: ['--expose-gc']});
	cleanups.push(() => worker.kill() && once(worker, 'exit'));
	await once(worker, 'message');

	const client = new Redis(redis.connection);
	const executor = new QueueExecutor(address);
	cleanups.push(
		() => client.disconnect(),
		() => executor.close(),
	);
	const bus = createBus({executor});
	for (let count = 0; count < sleepers; count += 1000) {
		await Promise.all(Array.from({length: 1000}, () => bus.enqueue(event, {count})));
	}

	while ((await client.exists('bull:bench:prioritized', 'bull:bench:active')) > 0) {
		await pause(100);
	}

	const stat = async name => Number(new RegExp(`^${name}:(\\d+)`, 'm').exec(await client.info())[1]);
	return {
		asleep: () => client.zcard('bull:bench:delayed'),
		rate: async () =>
			(
				await inOwnProcess(
					'queue/producer.js',
					JSON.stringify({...address, event: 'one', callers: 100, total: sized(10_000)}),
				)
			).perSecond,
		async idle() {
			const before = await stat('total_commands_processed');
			await pause(idleSeconds * 1000);
			const commands = ((await stat('total_commands_processed')) - before - 1) / idleSeconds;
			worker.send('heap');
			const [heap] = await once(worker, 'message');
			return {commands, heap};
		},
	};
}

/** Two sites side by side: on one the earlier jobs are asleep, and on the other they have finished. */
export async function asleepRows() {
	const cleanups = [];
	try {
		const [full, empty] = [await startSite('nap', cleanups), await startSite('one', cleanups)];
		const [ours, usual] = await Promise.all([full.idle(), empty.idle()]);
		const ratios = [];
		for (let round = 0; round < roundCount; round++) {
			ratios.push((await full.rate()) / (await empty.rate()));
		}

		assert.deepEqual([await full.asleep(), await empty.asleep()], [sleepers, 0]);
		const title = `${sleepers.toLocaleString('en')} jobs asleep, against none`;
		const megabytes = ({heap}) => (heap / 1e6).toFixed(1);
		return [
			{
				Work: `${title}: the rate of one-step jobs`,
				Result: `${median(ratios).toFixed(2)} (aim 0.90 ${verdict(median(ratios) >= 0.9)})`,
			},
			{Work: `${title}: the worker's heap`, Result: `${megabytes(ours)} against ${megabytes(usual)} MB`},
			{
				Work: `${title}: Redis commands while idle, those in scripts included`,
				Result: `${ours.commands.toFixed(1)} against ${usual.commands.toFixed(1)} a second`,
			},
		];
	} finally {
		for (const cleanup of cleanups.reverse()) {
			await cleanup();
		}
	}
}
