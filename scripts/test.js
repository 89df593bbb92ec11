// Runs the tests. Arguments go to AVA, and `STORES` chooses the stores: see tests/helpers/stores.js.
// Coverage is measured unless there are arguments or `COVERAGE=0`.
import {spawnSync} from 'node:child_process';
import {isChosen, needs} from '../tests/helpers/stores.js';
import {bundleForTests} from './bundle-for-tests.js';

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

const coverage = [
	'node_modules/c8/bin/c8.js',
	// c8's own reading of a bundle's source map takes most lines for covered.
	'--experimental-monocart',
	'--include={source,.test-bundle}/**',
	'--exclude-after-remap',
	'--reporter=text',
	'--reporter=lcov',
	'--skip-full',
	'--check-coverage',
	'--lines=95',
	'--branches=95',
	...uncovered.map(folder => `--exclude=source/${folder}`),
	process.execPath,
];

// A part of the tests cannot be held to the coverage of all.
const isMeasured = filters.length === 0 && process.env.COVERAGE !== '0';
const {status} = spawnSync(
	process.execPath,
	[...(isMeasured ? coverage : []), 'node_modules/ava/entrypoints/cli.mjs', ...filters],
	{stdio: 'inherit', env: {...process.env, ...(await bundleForTests())}},
);
for (const id of missing) {
	console.log(`\nThe tests on ${needs[id].name} were skipped: ${needs[id].advice}`);
}

process.exitCode = status ?? 1;
