// Installs the package as users do, from a tarball and from a git URL, and uses it outside the checkout.
import assert from 'node:assert/strict';
import {execFileSync} from 'node:child_process';
import {existsSync} from 'node:fs';
import path from 'node:path';
import {pathToFileURL} from 'node:url';
import {buildSync} from 'esbuild';
import {createConsumer, pinned} from './consumer.js';
import {entries, entryFields, manifest, root} from './entries.js';

const program = `
const bus = new ChainEventEmitter();
bus.namespace('shop').on('*', (data, event, next) => next());
bus.work('shop:buy', {name: 'double', func: pipeline(value => value * 2)});
bus.emitAsync('shop:buy', 21).then(console.log);`;

const typedProgram = `
import {ChainEventEmitter, sequence} from 'chainbus';
import {Chain} from 'chainbus/flow';
const bus = new ChainEventEmitter<{count: string}, {count: number}>();
using subscription = bus.work('count', sequence<string>().step('length', (text, {signal}) => signal.aborted ? 0 : text.length));
export const result: Promise<number> = bus.emitAsync('count', 'four');
export const chain = new Chain();
// @ts-expect-error Shows that the types were found, and are not any.
bus.emit('count', 4);`;

const storesProgram = `
import * as postgres from 'chainbus/postgres';
import * as sqlite from 'chainbus/sqlite';
export const executors = [new postgres.QueueExecutor({connection: {host: 'db', max: 3}, queue: 'shop'}), new sqlite.QueueExecutor({connection: 'shop.db', queue: 'shop'})];
// @ts-expect-error Shows that the types were found, and are not any.
void sqlite.migrate({connection: 4});`;

// Nothing listens on a socket in this folder, should a driver be found after all.
const driverlessProgram = `
const places = {postgres: {host: process.cwd()}, sqlite: 'shop.db'};
(async () => {
	for (const [store, connection] of Object.entries(places)) {
		await require('chainbus/' + store).migrate({connection}).catch(error => console.log(error.message));
	}
})();`;

// Both formats have to have the same names. It prints whether they have the same values too.
const comparingProgram = `
const assert = require('node:assert/strict');
(async () => {
	for (const specifier of ${JSON.stringify(entries.map(({specifier}) => specifier))}) {
		const [required, imported] = [require(specifier), await import(specifier)];
		assert.deepEqual(Object.keys(required).sort(), Object.keys(imported));
		for (const value of [...Object.values(required), ...Object.values(imported)]) {
			assert.ok(typeof value !== 'function' || /^[a-z]+$/i.test(value.name), 'The build has renamed ' + value.name);
		}

		console.log(Object.keys(imported).every(name => required[name] === imported[name]) ? 'one copy' : 'two copies');
	}
})();`;

// Two entries have to share a class, and a stack has to lead to the source.
const sharingProgram = `
const main = require('chainbus');
const core = require('chainbus/core');
console.log(main.TimeoutError === core.TimeoutError);
try {
	new main.Executor({concurrency: 0});
} catch (error) {
	console.log(error.stack);
}`;

assert.deepEqual(
	{exports: manifest.exports, typesVersions: manifest.typesVersions},
	entryFields,
	'package.json does not lead to every entry. Run: npm run entries',
);

const tarball = createConsumer().pack();
execFileSync('npx', ['publint', '--strict', tarball], {stdio: 'inherit'});
execFileSync('npx', ['attw', tarball, '--profile', 'strict'], {stdio: 'inherit'});

for (const [name, source] of Object.entries({tarball, 'git URL': `git+${pathToFileURL(root)}`})) {
	const consumer = createConsumer();
	consumer.install(source);
	for (const absent of [...Object.keys(manifest.peerDependencies), '@types/node', '@types/pg']) {
		assert.ok(!existsSync(path.join(consumer.directory, 'node_modules', absent)), `${absent} was installed too`);
	}

	consumer.write(
		'import.js',
		`import {ChainEventEmitter} from 'chainbus';\nimport {pipeline} from 'chainbus/flow';${program}`,
	);
	consumer.write(
		'require.cjs',
		`const {ChainEventEmitter} = require('chainbus');\nconst {pipeline} = require('chainbus/flow');${program}`,
	);
	assert.equal(consumer.node('import.js'), '42\n');
	assert.equal(consumer.node('require.cjs'), '42\n');

	consumer.write(
		'testing.js',
		`import {explore} from 'chainbus/testing';\nconsole.log(await explore(() => ({work: {name: 'only', func() {}}, check() {}})));`,
	);
	assert.equal(consumer.node('testing.js'), '{ scenarios: 4 }\n');

	consumer.write('sharing.cjs', sharingProgram);
	for (const format of [[], ['--no-experimental-require-module']]) {
		assert.match(
			consumer.node('--enable-source-maps', ...format, 'sharing.cjs'),
			/^true\n.*at new Executor \(\S+chainbus\/source\/executor\/executor\.ts:\d+/s,
		);
	}

	consumer.write('driverless.cjs', driverlessProgram);
	const withoutSqlite = process.getBuiltinModule('node:sqlite') ? ['--no-experimental-sqlite'] : [];
	for (const format of [[], ['--no-experimental-require-module']]) {
		assert.match(
			consumer.node(...withoutSqlite, ...format, 'driverless.cjs'),
			/`npm install pg`.*\n.*`npm install better-sqlite3@12`/,
		);
	}

	consumer.write('stores.ts', storesProgram);
	consumer.write('typed.ts', typedProgram);
	for (const lib of [['es2022'], ['es2022', 'dom']]) {
		consumer.compile({noEmit: true, types: [], lib}, ['typed.ts', 'stores.ts']);
	}

	console.log(`From a ${name}: import, require and the types work`);
}

const consumer = createConsumer();
const peers = Object.keys(manifest.peerDependencies).filter(name => name in manifest.devDependencies);
consumer.install(tarball, ...peers.map(name => pinned(name)));
consumer.write('compare.cjs', comparingProgram);
assert.equal(consumer.node('compare.cjs'), 'one copy\n'.repeat(entries.length));
assert.equal(consumer.node('--no-experimental-require-module', 'compare.cjs'), 'two copies\n'.repeat(entries.length));

consumer.write('mixed.js', 'import * as imported from "chainbus"; console.log(imported, require("chainbus"));');
const {metafile} = buildSync({
	entryPoints: ['mixed.js'],
	absWorkingDir: consumer.directory,
	bundle: true,
	metafile: true,
	write: false,
});
assert.deepEqual(
	Object.keys(metafile.inputs).filter(file => file.includes('chainbus/dist/cjs/')),
	[],
);
console.log('Every entry loads in both formats, and Node and a bundler take one copy for `import` and `require`');
