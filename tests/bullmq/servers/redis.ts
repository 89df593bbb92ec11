import {spawn} from 'node:child_process';
import {randomInt} from 'node:crypto';
import {once} from 'node:events';
import {mkdtempSync, rmSync, writeFileSync} from 'node:fs';
import {createServer} from 'node:net';
import {tmpdir} from 'node:os';
import path from 'node:path';
import {setTimeout as pause} from 'node:timers/promises';
import {Redis} from 'ioredis';

export const host = '127.0.0.1';

const running = new Set();
process.on('exit', () => {
	for (const child of running) {
		child.kill('SIGKILL');
	}
});

export async function waitFor(what, condition, timeout = 60_000) {
	const deadline = Date.now() + timeout;
	while (!(await condition())) {
		if (Date.now() > deadline) {
			throw new Error(`Gave up waiting for ${what}`);
		}

		await pause(20);
	}
}

/** From below the range that the system hands to outgoing connections, one of which could take the port during a restart. */
export async function freePort() {
	for (;;) {
		const port = randomInt(12_000, 32_000);
		const server = createServer().listen(port, host);
		try {
			await once(server, 'listening');
			await once(server.close(), 'close');
			return port;
		} catch (error) {
			if (error.code !== 'EADDRINUSE') {
				throw error;
			}
		}
	}
}

/** A running redis-server with a folder of its own. `config` holds lines of its configuration file. */
export async function startRedis(config = [], {sentinel = false} = {}) {
	const port = await freePort();
	const directory = mkdtempSync(path.join(tmpdir(), 'chainbus-redis-'));
	const file = path.join(directory, 'redis.conf');
	writeFileSync(
		file,
		[`bind ${host}`, `port ${port}`, `dir "${directory}"`, ...(sentinel ? [] : ['save ""']), ...config, ''].join('\n'),
	);
	let child;

	const server = {
		port,
		connection: {host, port},
		async start() {
			const started = spawn('redis-server', sentinel ? [file, '--sentinel'] : [file], {
				stdio: ['ignore', 'pipe', 'inherit'],
			});
			child = started;
			running.add(started);
			started.on('exit', () => running.delete(started));
			let output = '';
			await new Promise<void>((resolve, reject) => {
				started.on('error', reject).on('close', () => reject(new Error(`redis-server did not start:\n${output}`)));
				started.stdout.on('data', function read(chunk) {
					output += chunk;
					if (/Ready to accept connections|Sentinel ID is/.test(output)) {
						started.stdout.off('data', read).resume();
						resolve();
					}
				});
			});
		},
		/** Sends one command on a connection of its own, so that no restart or failover can have cut it. */
		async call(command, ...values) {
			const client = new Redis({host, port, protocol: 2, enableReadyCheck: false, retryStrategy: () => null}).on(
				'error',
				() => {},
			);
			try {
				return await client.call(command, ...values);
			} finally {
				client.disconnect();
			}
		},
		/** One field of INFO, as text. */
		info: async field => new RegExp(`^${field}:(.*?)\r?$`, 'm').exec(await server.call('INFO', 'everything'))?.[1],
		signal: name => child.kill(name),
		async stop(signal = 'SIGKILL') {
			if (running.has(child) && child.kill(signal)) {
				await once(child, 'exit');
			}
		},
		async dispose() {
			await server.stop();
			rmSync(directory, {recursive: true, force: true, maxRetries: 5});
		},
	};

	try {
		await server.start();
	} catch (error) {
		await server.dispose();
		throw error;
	}

	return server;
}

/** Gives what `build` gives, with a `dispose` for all the servers that it started. A failure leaves none running. */
export async function startTogether(build) {
	const servers = [];
	const dispose = () => Promise.all(servers.map(server => server.dispose()));
	const start = async (config, options) => {
		servers.push(await startRedis(config, options));
		return servers.at(-1);
	};

	try {
		return Object.assign(await build(start), {dispose});
	} catch (error) {
		await dispose();
		throw error;
	}
}
