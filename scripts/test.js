// Runs the tests under coverage. Arguments go to AVA, and `STORES` chooses the stores: see tests/helpers/stores.js.
import {spawnSync} from 'node:child_process';
import {isChosen, needs} from '../tests/helpers/stores.js';

const missing = Object.keys(needs).filter(id => isChosen(id) && !needs[id].isThere());
const isTested = id => isChosen(id) && !missing.includes(id);
const filters = process.argv.slice(2);

/** The folders of source/ that only the tests of all these stores cover. */
const coveredBy = {
	bullmq: ['redis'],
	redis: ['redis'],
	queue: ['redis'],
	postgres: ['postgres'],
	sqlite: ['sqlite'],
	sql: ['postgres', 'sqlite'],
};
const uncovered = Object.keys(coveredBy).filter(folder => !coveredBy[folder].every(isTested));

// A part of the tests cannot be held to the coverage of all.
const coverage = [
	'--include=source',
	'--reporter=text',
	'--reporter=lcov',
	'--skip-full',
	...(filters.length === 0 ? ['--check-coverage', '--lines=95', '--branches=95'] : []),
	...uncovered.map(folder => `--exclude=source/${folder}`),
];

const {status} = spawnSync(
	process.execPath,
	['node_modules/c8/bin/c8.js', ...coverage, process.execPath, 'node_modules/ava/entrypoints/cli.mjs', ...filters],
	{stdio: 'inherit'},
);
for (const id of missing) {
	console.log(`\nThe tests on ${needs[id].name} were skipped: ${needs[id].advice}`);
}

process.exitCode = status ?? 1;
