// Runs the tests under coverage. Arguments go to AVA.
import {spawnSync} from 'node:child_process';
import {hasRedisServer, howToGetRedis} from '../examples/workers/redis-server.js';

const skipsQueue = !hasRedisServer();
const filters = process.argv.slice(2);

// A part of the tests cannot be held to the coverage of all.
const coverage = [
	'--include=source',
	'--reporter=text',
	'--reporter=lcov',
	'--skip-full',
	...(filters.length === 0 ? ['--check-coverage', '--lines=95', '--branches=95'] : []),
	...(skipsQueue ? ['--exclude=source/{bullmq,queue,redis}'] : []),
];

const {status} = spawnSync(
	process.execPath,
	['node_modules/c8/bin/c8.js', ...coverage, process.execPath, 'node_modules/ava/entrypoints/cli.mjs', ...filters],
	{stdio: 'inherit'},
);
if (skipsQueue) {
	console.log(`\nThe tests of chainbus/bullmq were skipped: ${howToGetRedis}`);
}

process.exitCode = status ?? 1;
