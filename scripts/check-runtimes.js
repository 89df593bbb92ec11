// Tries the packed package with the programs of tests/runtimes/, under Bun, Deno and workerd, and in a bundle for Node.
// Arguments name the runtimes to try.
import assert from 'node:assert/strict';
import {spawnSync} from 'node:child_process';
import {cpSync} from 'node:fs';
import path from 'node:path';
import {buildSync} from 'esbuild';
import {tsImport} from 'tsx/esm/api';
import {createConsumer, pinned, root} from './consumer.js';

const consumer = createConsumer();
const inside = name => path.join(consumer.directory, name);

/** Each maker ships its program in a package for each platform, so no install script has to run. */
const [system, isArm] = [process.platform, process.arch === 'arm64'];
const bun = inside(`node_modules/@oven/bun-${system}-${isArm ? 'aarch64' : 'x64'}/bin/bun`);
const deno = inside(`node_modules/@deno/${system}-${process.arch}${system === 'linux' ? '-glibc' : ''}/deno`);
const workerd = inside(`node_modules/@cloudflare/workerd-${system}-${isArm ? 'arm64' : '64'}/bin/workerd`);

/** Keeps the runtimes from reporting their use, from looking for updates, and from writing outside the folder. */
const quiet = {
	DO_NOT_TRACK: '1',
	BUN_RUNTIME_TRANSPILER_CACHE_PATH: '0',
	DENO_NO_UPDATE_CHECK: '1',
	DENO_DIR: inside('.deno'),
};

function run([program, ...parameters], env) {
	const {status, error, stdout, stderr} = spawnSync(program, parameters, {
		cwd: consumer.directory,
		env: {...process.env, ...quiet, DEBUG: '', ...env},
		encoding: 'utf8',
		timeout: 180_000,
	});
	assert.ok(
		status === 0,
		`${path.basename(program)} ${parameters.join(' ')} failed: ${error ?? ''}\n${stdout}${stderr}`,
	);
	return {stdout, stderr};
}

/** With no `DEBUG` a program must be silent, and with one it must trace what that names and nothing else. */
function checkInProcess(command) {
	assert.deepEqual(run(command), {stdout: 'works\n', stderr: ''});
	assert.match(
		run(command, {DEBUG: 'chainbus:*'}).stderr,
		/chainbus:bus.* event "double": start.*chainbus:work.* step "double"/s,
	);

	const {stderr} = run(command, {DEBUG: 'app,chainbus:*,-chainbus:bus'});
	assert.match(stderr, /chainbus:work/);
	assert.doesNotMatch(stderr, /chainbus:bus/);
}

/** @param permissions The flags that each store needs. */
async function checkStores(command, permissions = {}) {
	const {startPostgres} = await tsImport('../tests/postgres/servers/index.ts', import.meta.url);
	const {startRedis} = await tsImport('../tests/bullmq/servers/index.ts', import.meta.url);
	const [postgres, redis] = await Promise.all([startPostgres(), startRedis()]);
	const connections = {
		sqlite: inside(`${path.basename(command[0])}.db`),
		postgres: postgres.url,
		bullmq: redis.connection,
	};
	try {
		for (const [store, connection] of Object.entries(connections)) {
			const {stdout} = run([
				...command,
				...(permissions[store] ?? []),
				'on-queue.js',
				store,
				JSON.stringify({connection, queue: 'shop'}),
			]);
			assert.equal(stdout, 'works\n');
		}
	} finally {
		await Promise.all([postgres.dispose(), redis.dispose()]);
	}
}

function bundle(name, options) {
	const outfile = inside(`${name}.bundle.js`);
	buildSync({entryPoints: [inside(`${name}.js`)], outfile, bundle: true, format: 'esm', ...options});
	return outfile;
}

const runtimes = {
	async bun() {
		checkInProcess([bun, '--no-install', 'in-process.js']);
		await checkStores([bun, '--no-install']);
	},
	async deno() {
		assert.deepEqual(run([deno, 'run', 'in-process.js']), {stdout: 'works\n', stderr: ''});
		checkInProcess([deno, 'run', '--allow-env=DEBUG', 'in-process.js']);
		checkInProcess([deno, 'run', '--allow-env', 'in-process.js']);
		const forServers = ['--allow-env', '--allow-net=127.0.0.1'];
		await checkStores([deno, 'run'], {
			sqlite: ['--allow-read', '--allow-write'],
			postgres: forServers,
			bullmq: forServers,
		});
	},
	workerd() {
		bundle('worker', {platform: 'browser', conditions: ['workerd', 'worker']});
		run([process.execPath, 'on-workerd.js'], {WORKERD: workerd});
	},
	bundle() {
		checkInProcess([process.execPath, bundle('in-process', {platform: 'node'})]);
	},
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(runtimes);
for (const name of chosen) {
	assert.ok(
		Object.hasOwn(runtimes, name),
		`Expected a runtime to be one of ${Object.keys(runtimes).join(', ')}, got "${name}"`,
	);
}

cpSync(path.join(root, 'tests/runtimes'), consumer.directory, {recursive: true});
consumer.install(
	'--ignore-scripts',
	'--prefer-offline',
	consumer.pack(),
	...['bullmq', 'ioredis', 'pg'].map(name => pinned(name)),
);

for (const name of chosen) {
	try {
		await runtimes[name]();
		console.log(`${name}: works`);
	} catch (error) {
		console.error(`${name}: ${error.message}`);
		process.exitCode = 1;
	}
}
