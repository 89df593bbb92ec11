import {type ChildProcess, fork} from 'node:child_process';
import {once} from 'node:events';
import {setTimeout as pause} from 'node:timers/promises';
import {QueueExecutor} from 'chainbus/bullmq';
import {createRedisServer, hasRedisServer, howToGetRedis} from './redis-server.js';

if (!hasRedisServer()) {
	console.error(howToGetRedis);
	process.exit(1);
}

const redis = await createRedisServer();
const connection = `redis://127.0.0.1:${redis.connection.port}`;
const operator = new QueueExecutor({connection, queue: 'accounts'});
const services: ChildProcess[] = [];

async function start(name: string): Promise<ChildProcess> {
	const child = fork(new URL(`${name}.ts`, import.meta.url), {
		execArgv: ['--import=tsx'],
		env: {...process.env, REDIS_URL: connection},
	});
	services.push(child);
	child.on('message', (line: string) => console.log(`${name}: ${line}`));
	await once(child, 'message');
	return child;
}

async function stop(child: ChildProcess): Promise<void> {
	child.disconnect();
	await once(child, 'exit');
}

const backlog = async () => (await operator.subscribers())[0]!.backlog;

async function caughtUp(): Promise<void> {
	while ((await backlog()) > 0) {
		await pause(50);
	}
}

try {
	await redis.start();
	const [accounts, crm] = await Promise.all([start('accounts'), start('crm')]);
	const request = async (event: string, name: string, plan: string) => {
		accounts.send({event, user: {name, plan}});
		await once(accounts, 'message');
	};

	await request('user:signup', 'Ada', 'free');
	await caughtUp();

	await stop(crm);
	console.log('\nThe CRM is down');
	await request('user:signup', 'Bo', 'free');
	await request('user:signup', 'root', 'free');
	await request('user:upgrade', 'Bo', 'team');
	await request('user:upgrade', 'Ada', 'team');
	console.log(`${await backlog()} events wait for the CRM\n`);

	await start('crm');
	await caughtUp();
	console.log('\nThe CRM has caught up');
} finally {
	await operator.close();
	await Promise.all(services.filter(child => child.connected).map(child => stop(child)));
	await redis.dispose();
}
