import {type ChildProcess, fork} from 'node:child_process';
import {once} from 'node:events';
import {QueueExecutor} from 'chainbus/bullmq';
import {createBus} from './bus.js';
import {createRedisServer, hasRedisServer, howToGetRedis} from './redis-server.js';

if (!hasRedisServer()) {
	console.error(howToGetRedis);
	process.exit(1);
}

const redis = await createRedisServer();
const connection = `redis://127.0.0.1:${redis.connection.port}`;
const executor = new QueueExecutor({connection, queue: 'orders'});
const workers: ChildProcess[] = [];

async function startProcess(name: string): Promise<ChildProcess> {
	const child = fork(new URL('worker.ts', import.meta.url), {
		execArgv: ['--import=tsx'],
		env: {...process.env, WORKER_NAME: name, REDIS_URL: connection},
	});
	workers.push(child);
	await once(child, 'message');
	return child;
}

try {
	await redis.start();
	const [doomed] = await Promise.all([startProcess('A'), startProcess('B')]);
	doomed.on('message', ({order, step}: {order: string; step: string}) => {
		if (step === 'charge' && !doomed.killed) {
			console.log(`Killing worker A while it charges ${order}\n`);
			doomed.kill('SIGKILL');
		}
	});

	const bus = createBus({executor});
	const orders = await Promise.all(
		[1, 2, 3, 4, 5, 6].map(number =>
			bus.emitAsync('order:placed', {id: `order ${number}`, trail: []}, {id: String(number)}),
		),
	);
	for (const {id, trail} of orders) {
		console.log(`${id}: ${trail.join(', ')}`);
	}

	console.log(`\nAll ${orders.length} orders finished\n`);

	await bus.enqueue('order:invoiced', {id: 'order 7', trail: []}, {id: 'order 7'});
	await bus.send('order:invoiced', 'order 7', 'payment', {amount: 60});
	await executor.result('order:invoiced', 'order 7');

	const unpaid = await bus.emitSettled('order:invoiced', {id: 'order 8', trail: []}, {id: 'order 8'});
	console.log(`order 8: ${unpaid.status}, as no payment came`);
} finally {
	await executor.close();
	await Promise.all(
		workers
			.filter(child => child.connected)
			.map(child => {
				child.disconnect();
				return once(child, 'exit');
			}),
	);
	await redis.dispose();
}
