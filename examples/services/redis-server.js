import {spawn, spawnSync} from 'node:child_process';
import {once} from 'node:events';
import {mkdtemp, rm} from 'node:fs/promises';
import {createServer} from 'node:net';
import {tmpdir} from 'node:os';
import path from 'node:path';

// Plain JavaScript, as the tests and the benchmarks start their Redis with it too.

export const hasRedisServer = () => spawnSync('redis-server', ['--version']).status === 0;

export const howToGetRedis =
	'redis-server is not on the PATH. Install it with `apt-get install redis-server` or `brew install redis`.';

async function freePort() {
	const server = createServer().listen(0, '127.0.0.1');
	await once(server, 'listening');
	const {port} = server.address();
	await once(server.close(), 'close');
	return port;
}

/**
A redis-server of its own on a free loopback port, with its data in a temporary folder. It is not running until `start()`.

@param {string[]} settings Further arguments for the server.
*/
export async function createRedisServer(settings = ['--appendonly', 'yes']) {
	const [port, directory] = [await freePort(), await mkdtemp(path.join(tmpdir(), 'chainbus-redis-'))];
	let child;
	const killAtExit = () => child?.kill('SIGKILL');
	process.on('exit', killAtExit);

	const server = {
		connection: {host: '127.0.0.1', port},
		async start() {
			child = spawn(
				'redis-server',
				['--bind', '127.0.0.1', '--port', String(port), '--dir', directory, '--save', '', ...settings],
				{stdio: ['ignore', 'pipe', 'inherit']},
			);
			let output = '';
			await new Promise((resolve, reject) => {
				child.on('error', reject).on('exit', () => reject(new Error(`redis-server did not start:\n${output}`)));
				child.stdout.on('data', chunk => {
					output += chunk;
					if (output.includes('Ready to accept connections')) {
						resolve();
					}
				});
			});
		},
		/** @param {NodeJS.Signals} signal */
		signal: signal => child.kill(signal),
		/** @param {NodeJS.Signals} signal */
		async stop(signal = 'SIGTERM') {
			if (child?.kill(signal)) {
				await once(child, 'exit');
			}
		},
		async dispose() {
			await server.stop('SIGKILL');
			process.off('exit', killAtExit);
			await rm(directory, {recursive: true, force: true});
		},
	};

	return server;
}
