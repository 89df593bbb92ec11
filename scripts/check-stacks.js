// Tries the packed package with the real tools of tests/stacks/, each in its own folder there. Arguments name the stacks to try.
import assert from 'node:assert/strict';
import {execFileSync} from 'node:child_process';
import {cpSync} from 'node:fs';
import path from 'node:path';
import {tsImport} from 'tsx/esm/api';
import {createConsumer, root} from './consumer.js';

const tsc = ['../node_modules/typescript/bin/tsc'];
const jest = ['../node_modules/jest/bin/jest.js', '--no-cache'];

const onPostgres = name => [tsc, [`out/${name}/main.js`]];

/** These are tried against a PostgreSQL that this script starts. */
const databaseStacks = {
	pg: onPostgres('pg'),
	drizzle: onPostgres('drizzle'),
	kysely: onPostgres('kysely'),
	knex: onPostgres('knex'),
	prisma: [['../node_modules/prisma/build/index.js', 'generate', '--schema=schema.prisma'], ...onPostgres('prisma')],
	'postgres-js': onPostgres('postgres-js'),
};

/** What Node runs in each folder. */
const stacks = {
	jest: [jest],
	'ts-jest': [[...jest, '--preset=ts-jest']],
	node16: [tsc, ['out/main.mjs']],
	node10: [tsc, ['out/main.js']],
	vitest: [['../node_modules/vitest/vitest.mjs', 'run']],
	vue: [tsc, ['ref.spec.js']],
	eventemitter2: [['shared.spec.js']],
	nest: [tsc, ['out/main.spec.js']],
	...databaseStacks,
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(stacks);
for (const name of chosen) {
	assert.ok(
		Object.hasOwn(stacks, name),
		`Expected a stack to be one of ${Object.keys(stacks).join(', ')}, got "${name}"`,
	);
}

const consumer = createConsumer();
cpSync(path.join(root, 'tests/stacks'), consumer.directory, {recursive: true});
cpSync(path.join(root, 'examples/nest'), path.join(consumer.directory, 'nest/example'), {recursive: true});

// The lock file that came with the folder pins the tools.
consumer.install('--ignore-scripts', '--prefer-offline', consumer.pack());

const needsServer = chosen.some(name => Object.hasOwn(databaseStacks, name));
const servers = needsServer ? await tsImport('../tests/postgres/servers/index.ts', import.meta.url) : undefined;
const server = await servers?.startPostgres();
const env = {
	...process.env,
	DATABASE_URL: server?.url,
	// Prisma would report its use, and download the engine of its migrations, which generating a client does not run.
	CHECKPOINT_DISABLE: '1',
	PRISMA_SCHEMA_ENGINE_BINARY: process.execPath,
};

for (const name of chosen) {
	try {
		for (const parameters of stacks[name]) {
			execFileSync(process.execPath, parameters, {
				cwd: path.join(consumer.directory, name),
				env,
				encoding: 'utf8',
				stdio: 'pipe',
				timeout: 300_000,
			});
		}

		console.log(`${name}: works`);
	} catch (error) {
		console.error(`${name}: ${error.message}\n${error.stdout}`);
		process.exitCode = 1;
	}
}

await server?.dispose();
